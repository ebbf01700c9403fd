tidemark_test(tools ALONE
    SOURCES compare_test.cpp help_test.cpp install_test.cpp new_test.cpp report_test.cpp
    NEEDS tidemark model-phold phold-yardstick tidemark-phold tidemark-traffic)
target_compile_definitions(test-tools PRIVATE
    TIDEMARK_CMAKE="${CMAKE_COMMAND}" TIDEMARK_CPACK="${CMAKE_CPACK_COMMAND}")
