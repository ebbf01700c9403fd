tidemark_driver_model(ledger ledger.c -O2 -Wall -Wextra -Werror)

tidemark_test(faults SOURCES kill_test.cpp memory_test.cpp shortage_test.cpp signal_test.cpp
    NEEDS model-ledger tidemark)
