# These follow a model's pointers, so they are instrumented as the model is.
add_library(tidemark-rootsim3-libraries OBJECT random.cpp topology.cpp)
tidemark_instrument_interface(tidemark-rootsim3-libraries)
target_sources(tidemark-kernel PRIVATE $<TARGET_OBJECTS:tidemark-rootsim3-libraries>)
