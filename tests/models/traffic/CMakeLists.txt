tidemark_test(traffic SOURCES network_file_test.cpp traffic_test.cpp NEEDS tidemark-traffic)
