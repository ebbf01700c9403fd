tidemark_test(kernel
    SOURCES events_test.cpp gvt_test.cpp memory_test.cpp run_test.cpp schedulers_test.cpp state_test.cpp
    LIBRARIES tidemark-kernel)
