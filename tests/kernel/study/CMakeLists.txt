tidemark_driver_model(studied studied.cpp -O1 -Wall -Wextra -Wshadow -Wconversion -Werror)

tidemark_test(study SOURCES many_runs_test.cpp study_test.cpp
    LIBRARIES tidemark-kernel nlohmann_json::nlohmann_json NEEDS model-studied model-timed-in-c tidemark)
