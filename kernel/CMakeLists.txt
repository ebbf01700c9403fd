add_subdirectory(../plugin "${PROJECT_BINARY_DIR}/plugin")

# Also an archive of its own, for instrumented code that is linked with --output-only.
add_library(tidemark-accessor OBJECT calls/list_nodes.cpp calls/tree_nodes.cpp globals/accessor.cpp)
if(TIDEMARK_ASSEMBLER)
    target_sources(tidemark-accessor PRIVATE calls/x86_64/entries.cpp)
endif()
# As one object, so that the linker keeps all of it for the libraries that a model loads by itself.
set_target_properties(tidemark-accessor PROPERTIES UNITY_BUILD ON)
tidemark_part(tidemark-accessor PRIVATE)
target_link_libraries(tidemark-accessor PRIVATE tidemark-contract tidemark-common)
add_library(tidemark-unshared STATIC $<TARGET_OBJECTS:tidemark-accessor>)
install(TARGETS tidemark-unshared DESTINATION lib)

add_library(tidemark-kernel STATIC
    calls/callees.cpp calls/declarations.cpp calls/footprint.cpp calls/footprint_classes.cpp calls/footprint_search.cpp
    calls/prototype.cpp calls/registers.cpp calls/sleep.cpp
    core/crash_guard.cpp core/executor.cpp core/history.cpp core/interruption.cpp core/speculator.cpp core/watchdog.cpp
    events/pending_set.cpp
    globals/bookkeeper.cpp globals/chart.cpp globals/ledger.cpp globals/participant.cpp globals/published.cpp
    globals/replica.cpp globals/sharing.cpp globals/symbols.cpp $<TARGET_OBJECTS:tidemark-accessor>
    interfaces/command_line.cpp interfaces/rootsim3.cpp interfaces/typed.cpp
    memory/globals.cpp memory/pages.cpp memory/pool.cpp
    monitor/memory_use.cpp monitor/monitor.cpp monitor/terminal.cpp
    network/cluster.cpp network/follower.cpp network/migration.cpp network/mirror.cpp network/parcel.cpp
    network/relay.cpp network/start.cpp
    partition/partition.cpp partition/profile.cpp partition/rebinding.cpp
    run/cores.cpp run/memory_limit.cpp run/run.cpp run/settings.cpp run/stats.cpp
    schedulers/bound.cpp schedulers/conservative.cpp schedulers/crew/crew.cpp schedulers/crew/placement.cpp
    schedulers/crew/run.cpp
    schedulers/check/check.cpp schedulers/check/checker.cpp schedulers/check/globals_watch.cpp
    schedulers/check/trial.cpp schedulers/sequential.cpp
    schedulers/shared/calendar.cpp schedulers/shared/shared.cpp schedulers/steering/pilot.cpp
    schedulers/steering/steering.cpp
    state/allocation.cpp state/heap.cpp state/library_allocation.cpp state/rand.cpp state/region.cpp
    state/shared_streams.cpp state/snapshot.cpp state/trailblazer.cpp)
tidemark_part(tidemark-kernel PUBLIC)
foreach(folder globals monitor network partition run schedulers/check schedulers/crew schedulers/steering)
    cmake_path(GET folder FILENAME name)
    tidemark_unit(tidemark-kernel ${name} ${folder}/)
endforeach()
tidemark_unit(tidemark-kernel calls "calls/[cdfpr]")
target_include_directories(tidemark-kernel PUBLIC include)
# The whole archive, because its replacements must also serve the calls that shared libraries make.
target_link_libraries(tidemark-kernel
    PUBLIC tidemark-contract tidemark-common $<LINK_LIBRARY:WHOLE_ARCHIVE,tidemark-output> "${TIDEMARK_WRAP_OPTION}"
    PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json Threads::Threads)
install(TARGETS tidemark-kernel DESTINATION lib)
add_dependencies(tidemark-kernel tidemark-unshared tidemark-instrumentation)

# These sources come after the units and stay out of them, so that a test can link the other of each pair.
if(TIDEMARK_HAS_METIS)
    target_sources(tidemark-kernel PRIVATE partition/metis.cpp)
    target_include_directories(tidemark-kernel SYSTEM PRIVATE "${TIDEMARK_METIS_HEADERS}")
else()
    target_sources(tidemark-kernel PRIVATE partition/no_metis.cpp)
endif()
if(TIDEMARK_HAS_MPI)
    target_sources(tidemark-kernel PRIVATE network/load_mpi.cpp)
    # Loaded only under mpirun, so that no other run pays for MPI.
    add_library(tidemark-mpi MODULE network/mpi.cpp)
    tidemark_part(tidemark-mpi PRIVATE)
    target_link_libraries(tidemark-mpi PRIVATE tidemark-common MPI::MPI_CXX)
    set_target_properties(tidemark-mpi PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib" CXX_VISIBILITY_PRESET hidden INSTALL_RPATH_USE_LINK_PATH ON)
    add_dependencies(tidemark-kernel tidemark-mpi)
    install(TARGETS tidemark-mpi DESTINATION lib)
else()
    target_sources(tidemark-kernel PRIVATE network/no_mpi.cpp)
endif()

tidemark_headers(include .)

add_subdirectory(interfaces/classic)
