add_library(tidemark-collector STATIC collector.cpp run.cpp run_server.cpp streams.cpp time_block.cpp time_index.cpp)
tidemark_unit(tidemark-collector all ".")
target_link_libraries(tidemark-collector PUBLIC tidemark-link PRIVATE spdlog::spdlog tidemark-fmt)
