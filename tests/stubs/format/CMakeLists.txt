tidemark_test(format SOURCES format_test.cpp LIBRARIES tidemark-output rapidcheck)
target_include_directories(test-format PRIVATE "${PROJECT_BINARY_DIR}/parts/stubs")
