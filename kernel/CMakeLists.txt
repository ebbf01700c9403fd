add_subdirectory(../plugin "${PROJECT_BINARY_DIR}/plugin")

# Also an archive of its own, for instrumented code that is linked with --output-only.
add_library(tidemark-accessor OBJECT calls/list_nodes.cpp calls/tree_nodes.cpp execution/accessor.cpp)
if(TIDEMARK_ASSEMBLER)
    target_sources(tidemark-accessor PRIVATE calls/x86_64/entries.cpp)
endif()
# As one object, so that the linker keeps all of it for the libraries that a model loads by itself.
set_target_properties(tidemark-accessor PROPERTIES UNITY_BUILD ON)
tidemark_part(tidemark-accessor PRIVATE)
target_include_directories(tidemark-accessor PRIVATE include)
target_link_libraries(tidemark-accessor PRIVATE tidemark-contract tidemark-common)
add_library(tidemark-unshared STATIC $<TARGET_OBJECTS:tidemark-accessor>)
install(TARGETS tidemark-unshared DESTINATION lib)

# By layer, lowest first.
add_library(tidemark-kernel STATIC
    base/packer.cpp base/stop.cpp base/system_limits.cpp
    memory/heap.cpp memory/heap_image.cpp memory/memory_limit.cpp memory/nursery.cpp memory/pages.cpp memory/pool.cpp
    memory/region.cpp memory/undo_log.cpp
    program/declarations.cpp program/loaded_objects.cpp program/places.cpp program/symbols.cpp
    events/pending_set.cpp
    diagnosis/causes.cpp diagnosis/critical_path.cpp diagnosis/variable_costs.cpp
    partition/groups.cpp partition/migration.cpp partition/profile.cpp partition/rebinding.cpp
    lp/image.cpp lp/remote_heaps.cpp lp/snapshot.cpp
    gvt/action_queue.cpp
    network/proxy.cpp network/relay.cpp
    execution/allocation.cpp execution/carried_pointers.cpp execution/crash_guard.cpp execution/executor.cpp
    execution/interruption.cpp execution/library_allocation.cpp execution/rand.cpp execution/shared_streams.cpp
    execution/sleep.cpp execution/timer_calls.cpp execution/watchdog.cpp
    calls/callees.cpp calls/footprint.cpp calls/footprint_classes.cpp calls/footprint_search.cpp calls/prototype.cpp
    calls/registers.cpp
    globals/action_accessor.cpp
    globals/change_tracker.cpp globals/exposed_heaps.cpp globals/log_applier.cpp globals/published_blocks.cpp
    globals/shared_adoption.cpp globals/shared_calls.cpp globals/shared_memory.cpp globals/shared_ranks.cpp
    globals/speculative_accessor.cpp globals/store_saver.cpp globals/version_lists.cpp
    globals/word_owners.cpp globals/write_log.cpp globals/write_map.cpp
    time_warp/history.cpp time_warp/placement.cpp time_warp/pass_executor.cpp time_warp/time_warp.cpp
    time_warp/worker_pool.cpp
    schedulers/bound.cpp schedulers/shared.cpp schedulers/shared_calendar.cpp schedulers/windowed.cpp
    tuning/controller.cpp tuning/lookahead.cpp tuning/tuner.cpp
    study/call_filter.cpp study/dispatcher.cpp study/remote.cpp study/replication.cpp study/results.cpp
    saving/build.cpp saving/file_journal.cpp saving/file_state.cpp saving/folder_lock.cpp saving/mappings.cpp
    saving/open_files.cpp saving/part.cpp saving/process_state.cpp saving/request.cpp saving/restore_image.cpp
    saving/saver.cpp saving/triggers.cpp saving/write_image.cpp
    cluster/cluster.cpp cluster/coordinator.cpp cluster/direct_stdout.cpp cluster/follower.cpp cluster/local_lps.cpp
    cluster/memory_copy.cpp cluster/orders.cpp cluster/pager.cpp cluster/paused_lps.cpp cluster/remote_lps.cpp
    cluster/restart.cpp cluster/saved_lps.cpp cluster/start.cpp
    check/checker.cpp check/globals_watch.cpp check/trial.cpp
    monitor/memory_use.cpp monitor/monitor.cpp monitor/terminal.cpp
    run/checked_run.cpp run/first_partition.cpp run/parallel_run.cpp run/ranked_run.cpp run/run.cpp
    run/continuation.cpp run/saved_run.cpp run/saving.cpp run/sequential_run.cpp run/settings.cpp
    run/stats.cpp run/study_run.cpp
    interfaces/command_line.cpp interfaces/lp_calls.cpp interfaces/model.cpp interfaces/rootsim3.cpp
    interfaces/refuse.cpp interfaces/simulation.cpp
    $<TARGET_OBJECTS:tidemark-accessor>)
tidemark_part(tidemark-kernel PUBLIC)
# The schedulers must be one object, or the linker would leave out those that nothing names.
foreach(folder base memory program diagnosis partition lp calls globals time_warp schedulers tuning study saving cluster
    check monitor run)
    tidemark_unit(tidemark-kernel ${folder} ${folder}/)
endforeach()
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

# Preloaded only under mpirun, and in a run that may be saved.
# It has the LP heap's allocator, less what the linker finds unused.
add_library(tidemark-heap MODULE preload/effects.cpp preload/malloc.cpp preload/reload.cpp
    memory/heap.cpp memory/pages.cpp memory/undo_log.cpp)
tidemark_part(tidemark-heap PRIVATE)
target_link_libraries(tidemark-heap PRIVATE tidemark-common ${CMAKE_DL_LIBS} Threads::Threads)
target_compile_options(tidemark-heap PRIVATE -ffunction-sections -ftls-model=initial-exec -fno-builtin-malloc
    -fno-builtin-calloc -fno-sanitize=all)
target_link_options(tidemark-heap PRIVATE LINKER:--gc-sections,-z,now,-z,initfirst -fno-sanitize=all)
set_target_properties(tidemark-heap PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib" CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
add_dependencies(tidemark-kernel tidemark-heap)
install(TARGETS tidemark-heap DESTINATION lib)

tidemark_headers(include .)

add_subdirectory(interfaces/classic)
add_subdirectory(interfaces/rootsim3)
add_subdirectory(interfaces/ross)
add_subdirectory(interfaces/warped2)
