tidemark_test(link
    SOURCES compression_test.cpp keys_test.cpp ../commit/merge_test.cpp receiver_test.cpp route_test.cpp wire_test.cpp
    LIBRARIES tidemark-link)
