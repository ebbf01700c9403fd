set(strict -Wall -Wextra -Wshadow -Wconversion -Werror)
tidemark_driver_model(timed timed.cpp -O1 ${strict})
tidemark_driver_model(timed-in-c timed.c -O2 ${strict})
tidemark_driver_model(acting acting.cpp -O1 ${strict})

tidemark_test(events SOURCES actions_test.cpp time_test.cpp timers_test.cpp
    LIBRARIES tidemark-kernel NEEDS model-timed model-timed-in-c model-acting)
