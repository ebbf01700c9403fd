add_library(tidemark-yardstick STATIC yardstick/yardstick.cpp)
target_include_directories(tidemark-yardstick PUBLIC yardstick)
target_compile_options(tidemark-yardstick PRIVATE -Wno-conversion)

tidemark_yardstick_model(phold-yardstick phold.c)
tidemark_driver_model(phold phold.c -O3)
tidemark_driver_model(stamps stamps.c -O2)
