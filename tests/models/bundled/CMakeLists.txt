add_executable(traffic-grid grid_main.cpp)
target_link_libraries(traffic-grid PRIVATE tidemark-traffic-grid tidemark-kernel tidemark-iostream)
set_target_properties(traffic-grid PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

tidemark_test(bundled
    SOURCES airport_test.cpp epidemic_test.cpp grid_test.cpp pcs_test.cpp phold_test.cpp promise_test.cpp
    NEEDS tidemark-airport tidemark-epidemic tidemark-pcs tidemark-phold traffic-grid)
