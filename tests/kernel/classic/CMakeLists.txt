tidemark_driver_model(busy busy.c --classic -O1)
tidemark_driver_model(libc-random libc_random.c -O1)

tidemark_test(classic
    SOURCES rand_test.cpp rounds_test.cpp
    NEEDS model-busy model-libc-random)
