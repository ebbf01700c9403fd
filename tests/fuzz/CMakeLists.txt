set(traffic "${PROJECT_SOURCE_DIR}/models/traffic")
add_library(fuzz-roads STATIC ${traffic}/default_network.c ${traffic}/layout.c ${traffic}/network.c ${traffic}/text.c)
target_compile_definitions(fuzz-roads PRIVATE free=free_resized)
target_compile_options(fuzz-roads PRIVATE -fexceptions)

# The formatter comes without the stubs, which would replace the C library here.
add_library(fuzz-targets OBJECT device.cpp formats.cpp link.cpp roads.cpp fuzzer.cpp
    "${PROJECT_SOURCE_DIR}/stubs/format/format.cpp" "${PROJECT_SOURCE_DIR}/stubs/format/pattern.cpp"
    "${PROJECT_SOURCE_DIR}/stubs/format/simd_format.cpp" "${PROJECT_SOURCE_DIR}/stubs/format/text.cpp")
target_include_directories(fuzz-targets PRIVATE "${PROJECT_BINARY_DIR}/parts/stubs")
target_link_libraries(fuzz-targets PUBLIC fuzz-roads tidemark-collector tidemark-daemon tidemark-test-support)

tidemark_test(fuzz SOURCES fuzz_test.cpp LIBRARIES fuzz-targets)

if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
    add_executable(fuzzer)
    target_link_libraries(fuzzer PRIVATE fuzz-targets -fsanitize=fuzzer)
endif()
