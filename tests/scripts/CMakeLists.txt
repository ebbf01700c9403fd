tidemark_test(scripts SOURCES install_packages_test.cpp layers_test.cpp run_suites_test.cpp)
