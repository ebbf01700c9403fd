add_library(tidemark-common INTERFACE)
tidemark_part(tidemark-common INTERFACE)
