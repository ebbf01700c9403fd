# What follows a model's pointers in a handler is instrumented, as the model is.
add_library(tidemark-warped2-instrumented OBJECT files.cpp handlers.cpp)
tidemark_instrument_interface(tidemark-warped2-instrumented)

# Only the headers that a model includes need cereal and TCLAP.
add_library(tidemark-warped2 STATIC launch.cpp run.cpp $<TARGET_OBJECTS:tidemark-warped2-instrumented>)
target_link_libraries(tidemark-warped2 PUBLIC tidemark-kernel PRIVATE nlohmann_json::nlohmann_json)
install(TARGETS tidemark-warped2 DESTINATION lib)
