tidemark_driver_model(scenarios scenarios.cpp -O1 -g1 -Wall -Wextra -Wshadow -Wconversion -Werror)

tidemark_test(typed
    SOURCES compile_test.cpp encoding_test.cpp interface_test.cpp random_test.cpp
    NEEDS model-scenarios tidemark tidemark-cxx)
target_include_directories(test-typed PRIVATE "${PROJECT_SOURCE_DIR}/kernel/include")
