find_package(cppzmq REQUIRED)

add_library(failing-fsync MODULE failing_fsync.c)

tidemark_test(collector
    SOURCES access_test.cpp model_test.cpp released_test.cpp spool_test.cpp storage_test.cpp tail_test.cpp unit_test.cpp
    LIBRARIES tidemark-link cppzmq nlohmann_json::nlohmann_json
    NEEDS tidemark failing-fsync model-phold phold-yardstick)
