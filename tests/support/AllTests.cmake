# Fails if this build leaves tests out. Tidemark itself builds without the optional parts that they need.

if(NOT TIDEMARK_PLUGIN)
    message(SEND_ERROR "The tests of instrumented models cannot run without GCC and its plugin headers "
        "(Debian: gcc-VERSION-plugin-dev)")
endif()

find_program(TIDEMARK_MPIRUN mpirun NO_CACHE)
if(NOT TARGET tidemark-mpi OR NOT TIDEMARK_MPIRUN)
    message(SEND_ERROR "The tests of ranks cannot run without Open MPI (Debian: libopenmpi-dev and openmpi-bin)")
endif()

if(NOT TIDEMARK_HAS_SYSTEMD)
    message(SEND_ERROR "The tests of services cannot run without libsystemd (Debian: libsystemd-dev)")
endif()

if(NOT TIDEMARK_HAS_METIS)
    message(SEND_ERROR "The tests of partitions cannot run without METIS (Debian: libmetis-dev)")
endif()

if(TIDEMARK_ASSEMBLER AND NOT TIDEMARK_CLANG)
    message(SEND_ERROR "The tests of Clang's models cannot run without Clang 16 or later (Debian 12: clang-16)")
endif()

file(GLOB_RECURSE left_out CONFIGURE_DEPENDS *_test.cpp)
get_property(built GLOBAL PROPERTY TIDEMARK_TEST_SOURCES)
list(REMOVE_ITEM left_out ${built})
if(NOT TIDEMARK_ASSEMBLER)
    list(FILTER left_out EXCLUDE REGEX /plugin/assembly/)
endif()
foreach(source IN LISTS left_out)
    message(SEND_ERROR "${source} is in no test program")
endforeach()
