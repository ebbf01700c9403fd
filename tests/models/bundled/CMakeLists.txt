tidemark_test(bundled
    SOURCES airport_test.cpp epidemic_test.cpp grid_test.cpp pcs_test.cpp phold_test.cpp promise_test.cpp
    NEEDS tidemark-airport tidemark-epidemic tidemark-pcs tidemark-phold tidemark-traffic)
