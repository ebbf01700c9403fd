add_library(tidemark-merge STATIC commit/merge.cpp)
tidemark_part(tidemark-merge PUBLIC)
target_link_libraries(tidemark-merge PUBLIC tidemark-shm)

add_subdirectory(link)
add_subdirectory(collector)

add_library(tidemark-daemon STATIC
    commit/bucket.cpp commit/calendar.cpp commit/committer.cpp commit/lane_merge.cpp commit/threads.cpp
    sinks/forwarded_file.cpp sinks/progress_line.cpp sinks/sink.cpp sinks/sinks.cpp
    daemon/acceptor.cpp daemon/destination.cpp daemon/environment.cpp daemon/failure_detector.cpp
    daemon/forwarded_destination.cpp daemon/pipeline.cpp daemon/requests.cpp daemon/router.cpp daemon/session.cpp
    daemon/source.cpp)
tidemark_part(tidemark-daemon PUBLIC)
tidemark_unit(tidemark-daemon rest ".")
# A record passes through all of these, and the calls between them would cost more than their work.
tidemark_unit(tidemark-daemon path "commit/|sinks/sink|daemon/(destination|router|source)")
target_link_libraries(tidemark-daemon PUBLIC tidemark-link spdlog::spdlog tidemark-fmt)

add_library(tidemark-systemd STATIC $<IF:$<BOOL:${TIDEMARK_HAS_SYSTEMD}>,systemd/systemd.cpp,systemd/no_systemd.cpp>)
tidemark_part(tidemark-systemd PUBLIC)
target_link_libraries(tidemark-systemd PUBLIC tidemark-common)
if(TIDEMARK_HAS_SYSTEMD)
    target_link_libraries(tidemark-systemd PRIVATE PkgConfig::systemd)
endif()

# on_demand.cpp stands in for ZeroMQ and libsystemd, so that the linker can leave them out.
add_executable(tidemark-outputd daemon/main.cpp daemon/on_demand.cpp daemon/service.cpp)
target_link_libraries(tidemark-outputd PRIVATE tidemark-daemon tidemark-systemd)
target_link_options(tidemark-outputd PRIVATE LINKER:--as-needed)
install(TARGETS tidemark-outputd DESTINATION bin)
