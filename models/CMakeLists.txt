tidemark_model(tidemark-phold phold/phold.cpp)
tidemark_model(tidemark-pcs pcs/cell.cpp pcs/main.cpp)
