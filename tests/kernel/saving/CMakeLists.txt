tidemark_driver_model(keeper keeper.c -O1 -pthread -Wall -Wextra -Werror)
tidemark_driver_model(ending ending.cpp -O0 -Wall -Wextra -Werror)
tidemark_driver_model(localised localised.cpp -O0 -Wall -Wextra -Werror)
tidemark_test(saving SOURCES damage_test.cpp ranks_test.cpp resume_test.cpp signal_test.cpp
    NEEDS model-keeper model-busy model-ending model-localised model-spread no-setarch tidemark
        tidemark-airport tidemark-clinic tidemark-epidemic tidemark-pcs tidemark-phold tidemark-traffic)
