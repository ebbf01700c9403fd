add_library(tidemark-output STATIC
    client/attach.cpp client/autocommit.cpp client/client.cpp client/daemon.cpp client/forwarding.cpp
    client/launch.cpp client/output.cpp client/stdio_file.cpp client/streams.cpp client/stretches.cpp
    format/format.cpp format/pattern.cpp format/simd_format.cpp format/text.cpp
    libc/irrevocable.cpp libc/not_instrumented.cpp libc/opening.cpp libc/reentrant.cpp libc/writing.cpp)
tidemark_unit(tidemark-output client "client/[^o]")

# Apart, so that only a model that names std::cout pays for it.
add_library(tidemark-iostream STATIC iostream/streams.cpp)

foreach(library tidemark-output tidemark-iostream)
    tidemark_part(${library} PRIVATE)
    target_include_directories(${library} PUBLIC include)
    target_link_libraries(${library} PRIVATE tidemark-shm)
    # The stubs define what the fortified inline functions call.
    target_compile_options(${library} PRIVATE -U_FORTIFY_SOURCE)
    install(TARGETS ${library} DESTINATION lib)
endforeach()

tidemark_headers(include .)
tidemark_headers(shim tidemark/shim)
