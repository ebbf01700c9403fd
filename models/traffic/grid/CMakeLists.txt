add_library(tidemark-traffic-grid OBJECT intersection.cpp main.cpp)
target_include_directories(tidemark-traffic-grid SYSTEM PRIVATE
    "${PROJECT_BINARY_DIR}/include" "${PROJECT_BINARY_DIR}/include/tidemark/shim")
