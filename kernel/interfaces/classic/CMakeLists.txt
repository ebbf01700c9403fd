# What follows a model's pointers in a handler is instrumented, as the model is.
add_library(tidemark-classic-instrumented OBJECT agents.cpp region.cpp values.cpp)
tidemark_instrument_interface(tidemark-classic-instrumented)

# A library of its own, because it defines `main`, and two names that the ROOT-Sim 3 interface has too.
add_library(tidemark-classic STATIC classic.cpp end_time.cpp launch.cpp main.cpp random.cpp routes.cpp
    topology.cpp topology_file.cpp use.cpp $<TARGET_OBJECTS:tidemark-classic-instrumented>)
tidemark_unit(tidemark-classic topology "routes|topology[.]|use")
target_link_libraries(tidemark-classic PUBLIC tidemark-kernel PRIVATE nlohmann_json::nlohmann_json)
install(TARGETS tidemark-classic DESTINATION lib)
