# The headers that the kernel needs, whether or not the plugin can be built.
add_library(tidemark-contract INTERFACE)
tidemark_part(tidemark-contract INTERFACE)

# Ninja holds a compilation back for a custom target, but not for a library or a program.
add_custom_target(tidemark-instrumentation)

if(TIDEMARK_ASSEMBLER)
    add_subdirectory(assembly)
endif()

if(NOT TIDEMARK_PLUGIN)
    set(outcome "run on one thread")
    if(TIDEMARK_ASSEMBLER)
        set(outcome "be instrumented in their assembly, which is exact but slower")
    endif()
    string(REGEX MATCH "^[0-9]+" major "${CMAKE_CXX_COMPILER_VERSION}")
    message(WARNING "GCC's plugin headers (Debian: gcc-${major}-plugin-dev) were not found, so models will ${outcome}")
    return()
endif()

add_library(tidemark-plugin MODULE
    arguments.cpp assignments.cpp call_check.cpp calls.cpp detour.cpp fast_copy.cpp groups.cpp instructions.cpp
    places.cpp plugin.cpp references.cpp symbols.cpp thread_locals.cpp)
tidemark_unit(tidemark-plugin all ".")
target_link_libraries(tidemark-plugin PRIVATE tidemark-contract)
target_include_directories(tidemark-plugin SYSTEM PRIVATE "${TIDEMARK_GCC_PLUGINS}/include")
# It is loaded into the compiler, which has neither.
target_compile_options(tidemark-plugin PRIVATE -fno-rtti -fno-sanitize=all -O1)
target_link_options(tidemark-plugin PRIVATE -fno-sanitize=all)
set_target_properties(tidemark-plugin PROPERTIES
    PREFIX "" OUTPUT_NAME tidemark_plugin LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
install(TARGETS tidemark-plugin DESTINATION lib)
add_dependencies(tidemark-instrumentation tidemark-plugin)
