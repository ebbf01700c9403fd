add_library(tidemark-kernel STATIC
    core/crash_guard.cpp core/executor.cpp core/speculator.cpp
    events/pending_set.cpp
    interfaces/command_line.cpp interfaces/rootsim3.cpp interfaces/typed.cpp
    memory/pages.cpp memory/pool.cpp
    run/cores.cpp run/run.cpp run/settings.cpp run/stats.cpp
    schedulers/bound/bound.cpp schedulers/bound/crew.cpp schedulers/bound/worker.cpp schedulers/sequential.cpp
    state/allocation.cpp state/heap.cpp state/rand.cpp state/region.cpp)
tidemark_part(tidemark-kernel PUBLIC)
target_include_directories(tidemark-kernel PUBLIC include)
# The whole archive, because its replacements must also serve the calls that shared libraries make.
target_link_libraries(tidemark-kernel
    PUBLIC tidemark-common $<LINK_LIBRARY:WHOLE_ARCHIVE,tidemark-output> "${TIDEMARK_WRAP_OPTION}"
    PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json Threads::Threads)
install(TARGETS tidemark-kernel DESTINATION lib)

tidemark_headers(include .)

add_subdirectory(interfaces/classic)
