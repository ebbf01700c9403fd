# The libraries that Tidemark can do without. Each is used if it is found, unless its option is off.

option(TIDEMARK_SYSTEMD "Use libsystemd, for socket activation and notification" ON)
option(TIDEMARK_MPI "Use Open MPI or MPICH, for runs on several ranks" ON)
option(TIDEMARK_METIS "Use METIS, for partitions by profile" ON)

# Sets TIDEMARK_HAS_<name> from the variable that `found` names.
function(tidemark_optional name found warning)
    set(TIDEMARK_HAS_${name} OFF PARENT_SCOPE)
    if(TIDEMARK_${name} AND ${found})
        set(TIDEMARK_HAS_${name} ON PARENT_SCOPE)
    elseif(TIDEMARK_${name})
        message(WARNING "${warning}")
    endif()
endfunction()

if(TIDEMARK_SYSTEMD)
    find_package(PkgConfig)
    if(PKG_CONFIG_FOUND)
        pkg_check_modules(systemd IMPORTED_TARGET libsystemd)
    endif()
endif()
tidemark_optional(SYSTEMD systemd_FOUND "libsystemd was not found, so there will be no systemd services")

if(TIDEMARK_MPI)
    set(MPI_CXX_SKIP_MPICXX ON)
    find_package(MPI COMPONENTS CXX)
endif()
tidemark_optional(MPI MPI_CXX_FOUND "MPI was not found, so models will not run under mpirun")

if(TIDEMARK_METIS)
    find_path(TIDEMARK_METIS_HEADERS metis.h)
endif()
tidemark_optional(METIS TIDEMARK_METIS_HEADERS "METIS was not found, so there will be no partitions by profile")
