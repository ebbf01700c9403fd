add_library(calls-plain SHARED plain.cpp)
add_library(calls-plain-static STATIC plain.cpp)
set_target_properties(calls-plain-static PROPERTIES ARCHIVE_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

# GCC then verifies what the plugin makes.
set(flags -fchecking -Wall -Wextra -Werror)
set(shared -Wl,--no-as-needed $<TARGET_FILE:calls-plain> -Wl,-rpath,$<TARGET_FILE_DIR:calls-plain>)
tidemark_driver_model(foreign foreign.cpp -O2 ${flags} ${shared})
tidemark_driver_model(foreign-static foreign.cpp -O0 -fno-pie -no-pie ${flags}
    -Wl,--whole-archive $<TARGET_FILE:calls-plain-static> -Wl,--no-whole-archive)
tidemark_driver_model(safe safe.cpp -O2 -D_FORTIFY_SOURCE=2 ${flags})
tidemark_driver_model(safe-plain safe.cpp -O0 -std=c++17 -fno-pie -no-pie ${flags})
tidemark_driver_model(stateless stateless.cpp -O1 --stateless-function=pure_* ${flags} ${shared})
tidemark_driver_model(thread-state thread_state.cpp -O1 ${flags})
set(models model-foreign model-foreign-static model-safe model-safe-plain model-stateless model-thread-state)
foreach(model IN LISTS models)
    add_dependencies(${model} calls-plain calls-plain-static)
endforeach()

tidemark_test(calls SOURCES build_test.cpp exports_test.cpp models_test.cpp nodes_test.cpp
    LIBRARIES tidemark-kernel NEEDS ${models})
