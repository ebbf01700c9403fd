tidemark_test(scripts SOURCES run_suites_test.cpp)
