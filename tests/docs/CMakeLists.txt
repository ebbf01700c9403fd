tidemark_test(docs SOURCES examples_test.cpp NEEDS tidemark tidemark-cc tidemark-cxx tidemark-pcs tidemark-clinic)
