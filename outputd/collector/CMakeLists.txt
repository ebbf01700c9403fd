add_library(tidemark-collector STATIC collector.cpp run.cpp streams.cpp)
target_link_libraries(tidemark-collector PUBLIC tidemark-link PRIVATE spdlog::spdlog)
