tidemark_driver_model(toy-engine engine.c --output-only -Wall -Wextra -Werror)
tidemark_driver_model(files files.c -Wall -Wextra -Werror)
tidemark_driver_model(scripted-engine scripted.c --output-only -Wall -Wextra -Werror)

tidemark_test(outputd
    SOURCES bloom_filter_test.cpp calendar_test.cpp committer_test.cpp engines_test.cpp forwarding_test.cpp
        kernels_test.cpp nodes_test.cpp pacing_test.cpp service_test.cpp sinks_test.cpp stdio_buffer_test.cpp
    LIBRARIES tidemark-daemon
    NEEDS model-scripted-engine model-optimistic
        model-files model-random random-yardstick model-toy-engine tidemark tidemark-pcs)
target_compile_definitions(test-outputd PRIVATE TIDEMARK_CMAKE="${CMAKE_COMMAND}")
