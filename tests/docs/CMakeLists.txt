tidemark_test(docs SOURCES examples_test.cpp NEEDS tidemark tidemark-cxx tidemark-pcs)
