tidemark_driver_model(launched launched.cpp -O1 -Wall -Wextra -Werror)
tidemark_yardstick_model(launched-yardstick launched.cpp)
tidemark_driver_model(pairs pairs.cpp -O1 -Wall -Wextra -Werror)
tidemark_test(network SOURCES partition_test.cpp ranks_test.cpp
    NEEDS model-launched launched-yardstick model-random random-yardstick model-ordinary ordinary-yardstick
        model-stdio-fortified stdio-yardstick model-failing model-phold phold-yardstick tidemark tidemark-pcs
        model-pairs tidemark-traffic)
