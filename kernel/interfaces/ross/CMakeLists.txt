# What follows a model's pointers in a handler is instrumented, as the model is.
add_library(tidemark-ross-instrumented OBJECT handlers.cpp lp_table.cpp messages.cpp random.cpp)
tidemark_instrument_interface(tidemark-ross-instrumented)
# A fused multiplication would change the random numbers.
target_compile_options(tidemark-ross-instrumented PRIVATE -ffp-contract=off)

add_library(tidemark-ross STATIC events.cpp globals.cpp launch.cpp mapping.cpp options.cpp run.cpp
    $<TARGET_OBJECTS:tidemark-ross-instrumented>)
tidemark_unit(tidemark-ross setup "events|launch|mapping|options|run")
target_link_libraries(tidemark-ross PUBLIC tidemark-kernel)
install(TARGETS tidemark-ross DESTINATION lib)
