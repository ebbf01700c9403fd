add_library(tidemark-traffic-grid OBJECT intersection.cpp main.cpp)
tidemark_model_headers(tidemark-traffic-grid)
