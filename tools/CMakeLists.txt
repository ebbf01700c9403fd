add_library(tidemark-tools STATIC compare.cpp compiler_command.cpp instrumentation.cpp)
tidemark_part(tidemark-tools PUBLIC)
target_link_libraries(tidemark-tools PUBLIC tidemark-common PRIVATE tidemark-contract nlohmann_json::nlohmann_json tidemark-fmt)
target_compile_definitions(tidemark-tools PRIVATE TIDEMARK_WRAP_OPTION="${TIDEMARK_WRAP_OPTION}")

add_executable(tidemark tidemark.cpp collect.cpp deliver.cpp inquiry.cpp remove.cpp runs.cpp saved.cpp tail.cpp
    new/new.cpp report/chart.cpp report/estimates.cpp report/findings.cpp report/page.cpp report/statistics.cpp
    report/study_plots.cpp)
tidemark_unit(tidemark commands "collect|deliver|inquiry|remove|runs|saved|tail|new")
tidemark_unit(tidemark report report/)
# Nothing here is hot, and at -O3 GCC 12 sees overlaps in sums of strings that have none.
target_compile_options(tidemark PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
tidemark_embed(tidemark new/model.cpp new/project.cmake report/style.css)
target_link_libraries(tidemark PRIVATE
    tidemark-tools tidemark-collector CLI11::CLI11 nlohmann_json::nlohmann_json spdlog::spdlog tidemark-systemd)

# The system's own compiler is found on PATH, where a user may put another.
foreach(language C CXX)
    string(REGEX REPLACE "^(/usr)?/bin/(g?cc|[cg][+][+])$" "" default_${language} "${CMAKE_${language}_COMPILER}")
endforeach()
add_executable(tidemark-cc compiler.cpp)
target_compile_definitions(tidemark-cc PRIVATE TIDEMARK_LANGUAGE=c TIDEMARK_COMPILER="${default_C}")
add_executable(tidemark-cxx compiler.cpp)
target_compile_definitions(tidemark-cxx PRIVATE TIDEMARK_LANGUAGE=cxx TIDEMARK_COMPILER="${default_CXX}")
set_target_properties(tidemark-cxx PROPERTIES OUTPUT_NAME tidemark-c++)
foreach(driver tidemark-cc tidemark-cxx)
    target_link_libraries(${driver} PRIVATE tidemark-tools)
    add_dependencies(${driver} tidemark-classic tidemark-ross tidemark-warped2 tidemark-kernel tidemark-iostream tidemark-outputd)
endforeach()

# Never built: it puts the file into compile_commands.json, for the linter and for editors.
add_library(flags-of-new-model OBJECT EXCLUDE_FROM_ALL new/model.cpp)
target_include_directories(flags-of-new-model SYSTEM PRIVATE "${PROJECT_BINARY_DIR}/include")

install(TARGETS tidemark tidemark-cc tidemark-cxx DESTINATION bin)
