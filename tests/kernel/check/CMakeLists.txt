tidemark_driver_model(suspect suspect.cpp -O0 --no-instrument)
tidemark_driver_model(suspect-optimised suspect.cpp -O2 --no-instrument)
tidemark_test(check SOURCES check_test.cpp
    NEEDS model-suspect model-suspect-optimised model-random random-yardstick model-ordinary ordinary-yardstick
        model-stdio-fortified stdio-yardstick model-failing tidemark-pcs tidemark-epidemic tidemark-airport
        tidemark-traffic)
