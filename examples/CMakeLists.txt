add_subdirectory(processes)
tidemark_driver_model(optimistic optimistic.c --output-only -O2 -Wall -Wextra)

# Never built, because it needs mpicc: this puts it into compile_commands.json, for the linter and for editors.
if(TIDEMARK_HAS_MPI)
    find_package(MPI QUIET COMPONENTS C)
endif()
if(MPI_C_FOUND)
    add_library(flags-of-conservative OBJECT EXCLUDE_FROM_ALL conservative.c)
    target_include_directories(flags-of-conservative SYSTEM PRIVATE "${PROJECT_BINARY_DIR}/include")
    target_link_libraries(flags-of-conservative PRIVATE MPI::MPI_C)
endif()
