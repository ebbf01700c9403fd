# Whole runs, held against the yardstick.
tidemark_test(promise
    SOURCES conservative_test.cpp failure_test.cpp handler_test.cpp match_test.cpp option_test.cpp scheduler_test.cpp pipe_test.cpp
    NEEDS model-phold phold-yardstick model-random random-yardstick model-stdio-plain model-stdio-fortified
        stdio-yardstick model-ordinary ordinary-yardstick model-failing lanes)
