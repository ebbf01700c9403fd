find_package(cppzmq REQUIRED)

add_library(failing-fsync MODULE failing_fsync.c)
tidemark_driver_model(timed-lines timed.c -Wall -Wextra -Werror)

tidemark_test(collector
    SOURCES access_test.cpp housekeeping_test.cpp index_test.cpp model_test.cpp released_test.cpp saved_test.cpp
        spool_test.cpp storage_test.cpp tail_test.cpp unit_test.cpp
    LIBRARIES tidemark-link cppzmq nlohmann_json::nlohmann_json tidemark-fmt
    NEEDS tidemark failing-fsync model-keeper model-phold model-timed-lines phold-yardstick)
