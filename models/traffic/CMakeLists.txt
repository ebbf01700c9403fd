add_subdirectory(grid)

tidemark_classic_model(tidemark-traffic
    default_network.c layout.c main.c network.c report.c support.c text.c traffic.c)
target_link_libraries(tidemark-traffic PRIVATE tidemark-traffic-grid)
