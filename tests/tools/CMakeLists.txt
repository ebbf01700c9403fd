tidemark_test(tools SOURCES compare_test.cpp install_test.cpp NEEDS tidemark model-phold phold-yardstick)
target_compile_definitions(test-tools PRIVATE TIDEMARK_CMAKE="${CMAKE_COMMAND}")
