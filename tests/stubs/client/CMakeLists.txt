tidemark_test(client SOURCES core_pin_test.cpp)
target_include_directories(test-client PRIVATE "${PROJECT_BINARY_DIR}/parts/stubs")
