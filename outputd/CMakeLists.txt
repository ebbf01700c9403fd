add_library(tidemark-merge STATIC merge.cpp)
tidemark_part(tidemark-merge PUBLIC)
target_link_libraries(tidemark-merge PUBLIC tidemark-shm)

add_subdirectory(link)
add_subdirectory(collector)

add_library(tidemark-daemon STATIC bucket.cpp calendar.cpp committer.cpp destination.cpp diversion.cpp
    diverted_file.cpp door.cpp feed.cpp progress_line.cpp session.cpp shortcut.cpp sink.cpp sinks.cpp source.cpp
    surroundings.cpp)
tidemark_part(tidemark-daemon PUBLIC)
tidemark_unit(tidemark-daemon rest ".")
# A record passes through all of these, and the calls between them would cost more than their work.
tidemark_unit(tidemark-daemon path "bucket|calendar|committer|destination|feed|shortcut|sink|source")
target_link_libraries(tidemark-daemon PUBLIC tidemark-link spdlog::spdlog tidemark-fmt)

add_library(tidemark-systemd STATIC $<IF:$<BOOL:${TIDEMARK_HAS_SYSTEMD}>,systemd.cpp,no_systemd.cpp>)
tidemark_part(tidemark-systemd PUBLIC)
target_link_libraries(tidemark-systemd PUBLIC tidemark-common)
if(TIDEMARK_HAS_SYSTEMD)
    target_link_libraries(tidemark-systemd PRIVATE PkgConfig::systemd)
endif()

# on_demand.cpp stands in for ZeroMQ and libsystemd, so that the linker can leave them out.
add_executable(tidemark-outputd main.cpp on_demand.cpp service.cpp)
target_link_libraries(tidemark-outputd PRIVATE tidemark-daemon tidemark-systemd)
target_link_options(tidemark-outputd PRIVATE LINKER:--as-needed)
install(TARGETS tidemark-outputd DESTINATION bin)
