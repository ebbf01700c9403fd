add_library(tidemark-rewriter STATIC checks.cpp effects.cpp outline.cpp rewriter.cpp statement.cpp)
tidemark_unit(tidemark-rewriter all ".")
target_link_libraries(tidemark-rewriter PUBLIC tidemark-contract tidemark-common)

# Compilers look for it by this name, in the folder that -B gives them.
add_executable(tidemark-as main.cpp)
target_link_libraries(tidemark-as PRIVATE tidemark-rewriter)
set_target_properties(tidemark-as PROPERTIES OUTPUT_NAME as RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/tidemark")
install(TARGETS tidemark-as DESTINATION lib/tidemark)
add_dependencies(tidemark-instrumentation tidemark-as)
foreach(target tidemark-rewriter tidemark-as)
    # It runs for each model that is built, and at -O3 GCC 12 sees overlaps in sums of strings that have none.
    target_compile_options(${target} PRIVATE -fno-sanitize=all -O1)
    target_link_options(${target} PRIVATE -fno-sanitize=all)
endforeach()
