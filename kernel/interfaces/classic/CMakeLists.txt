# A library of its own, because it defines `main`, and two names that the ROOT-Sim 3 interface has too.
add_library(tidemark-classic STATIC classic.cpp launch.cpp main.cpp random.cpp topology.cpp)
target_link_libraries(tidemark-classic PUBLIC tidemark-kernel)
install(TARGETS tidemark-classic DESTINATION lib)
