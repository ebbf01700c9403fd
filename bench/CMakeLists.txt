add_library(tidemark-yardstick STATIC yardstick/yardstick.cpp)
target_include_directories(tidemark-yardstick PUBLIC yardstick)
# Before glibc 2.34, std::call_once fails without it.
target_link_libraries(tidemark-yardstick PUBLIC Threads::Threads)
target_compile_options(tidemark-yardstick PRIVATE -Wno-conversion)

tidemark_yardstick_model(phold-yardstick phold.c)
tidemark_driver_model(phold phold.c -O3)
tidemark_driver_model(phold-uninstrumented phold.c -O3 --no-instrument)
tidemark_driver_model(uneven uneven.c -O3)
tidemark_driver_model(stamps stamps.c -O2)
tidemark_driver_model(slow-habits habits.cpp -O2)
tidemark_driver_model(mm1 mm1.cpp -O3)

# Not instrumented, or an event that hands the C library a stream would run alone.
add_library(diverted-printf OBJECT diverted_printf.c)
tidemark_uninstalled_model(pcs-diverted $<TARGET_OBJECTS:diverted-printf> $<TARGET_OBJECTS:pcs-objects>)
target_link_options(pcs-diverted PRIVATE LINKER:--wrap=printf,--wrap=puts,--wrap=__printf_chk)
set_target_properties(pcs-diverted PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

add_executable(sections sections.cpp)
target_link_libraries(sections PRIVATE tidemark-kernel tidemark-merge tidemark-fmt)
set_target_properties(sections PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

add_executable(lanes lanes.cpp)
target_link_libraries(lanes PRIVATE tidemark-shm tidemark-fmt)
set_target_properties(lanes PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
