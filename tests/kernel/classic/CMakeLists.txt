tidemark_driver_model(busy busy.c --classic -O1)
tidemark_driver_model(library library.c --classic)
tidemark_driver_model(libc-random libc_random.c -O1)

tidemark_test(classic
    SOURCES building_test.cpp launch_test.cpp library_test.cpp rand_test.cpp rounds_test.cpp
    NEEDS model-busy model-library model-libc-random)
target_compile_definitions(test-classic PRIVATE TIDEMARK_C_FLAGS="${CMAKE_C_FLAGS}")
