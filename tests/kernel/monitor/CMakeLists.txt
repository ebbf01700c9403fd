tidemark_driver_model(watched watched.c)
tidemark_test(monitor SOURCES series_test.cpp terminal_test.cpp
    LIBRARIES tidemark-kernel nlohmann_json::nlohmann_json NEEDS model-watched tidemark tidemark-phold)
