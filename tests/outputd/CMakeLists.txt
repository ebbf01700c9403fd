tidemark_driver_model(toy-engine engine.c --output-only -Wall -Wextra -Werror)
tidemark_driver_model(files files.c -Wall -Wextra -Werror)
tidemark_driver_model(scripted-engine scripted.c --output-only -Wall -Wextra -Werror)

tidemark_test(outputd
    SOURCES commit/bloom_filter_test.cpp commit/calendar_test.cpp commit/committer_test.cpp daemon/engines_test.cpp
        daemon/forwarding_test.cpp daemon/kernels_test.cpp daemon/nodes_test.cpp daemon/pacing_test.cpp
        daemon/service_test.cpp records/stdio_buffer_test.cpp sinks/sinks_test.cpp
    LIBRARIES tidemark-daemon
    NEEDS model-scripted-engine model-optimistic
        model-files model-random random-yardstick model-toy-engine tidemark tidemark-pcs)
target_compile_definitions(test-outputd PRIVATE TIDEMARK_CMAKE="${CMAKE_COMMAND}")
