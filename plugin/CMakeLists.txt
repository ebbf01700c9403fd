# The headers that the kernel needs, whether or not the plugin can be built.
add_library(tidemark-contract INTERFACE)
tidemark_part(tidemark-contract INTERFACE)

if(NOT TIDEMARK_PLUGIN)
    message(WARNING "GCC's plugin headers (Debian: gcc-12-plugin-dev) were not found, so models will not be "
        "instrumented, and their handlers must not write global variables")
    return()
endif()

add_library(tidemark-plugin MODULE
    arguments.cpp assignments.cpp call_check.cpp calls.cpp detour.cpp fast_copy.cpp groups.cpp instructions.cpp
    plugin.cpp symbols.cpp thread_locals.cpp)
tidemark_unit(tidemark-plugin all ".")
target_link_libraries(tidemark-plugin PRIVATE tidemark-contract)
target_include_directories(tidemark-plugin SYSTEM PRIVATE "${TIDEMARK_GCC_PLUGINS}/include")
# It is loaded into the compiler, which has neither.
target_compile_options(tidemark-plugin PRIVATE -fno-rtti -fno-sanitize=all -O1)
target_link_options(tidemark-plugin PRIVATE -fno-sanitize=all)
set_target_properties(tidemark-plugin PROPERTIES
    PREFIX "" OUTPUT_NAME tidemark_plugin LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
install(TARGETS tidemark-plugin DESTINATION lib)
# Ninja holds a compilation back for a custom target, but not for a library.
add_custom_target(tidemark-plugin-built)
add_dependencies(tidemark-plugin-built tidemark-plugin)
