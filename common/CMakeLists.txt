add_library(tidemark-common INTERFACE)
tidemark_part(tidemark-common INTERFACE)
# Before glibc 2.34, these are libraries of their own.
target_link_libraries(tidemark-common INTERFACE dl rt)
