tidemark_model(tidemark-phold phold/phold.cpp)
# bench/ links these objects too.
add_library(pcs-objects OBJECT pcs/cell.cpp pcs/main.cpp)
tidemark_model_headers(pcs-objects)
tidemark_model(tidemark-pcs $<TARGET_OBJECTS:pcs-objects>)
tidemark_model(tidemark-airport airport/airport.cpp airport/main.cpp)
tidemark_model(tidemark-epidemic epidemic/disease.cpp epidemic/location.cpp epidemic/main.cpp epidemic/ministry.cpp)
tidemark_model(tidemark-clinic clinic/clinic.cpp)
add_subdirectory(traffic)
