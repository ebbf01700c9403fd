cmake_minimum_required(VERSION 3.25)
project(Tidemark VERSION 0.1.0 DESCRIPTION "An optimistic parallel simulator whose printf can be trusted" LANGUAGES C CXX)

# Boost's own package, and normalised destinations. Newer CMake warns unless they are chosen.
foreach(policy CMP0167 CMP0177)
    if(POLICY ${policy})
        cmake_policy(SET ${policy} NEW)
    endif()
endforeach()

option(TIDEMARK_WERROR "Treat compiler warnings as errors" OFF)

include(cmake/Parts.cmake)
include(cmake/Linking.cmake)

find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Threads REQUIRED)
include(cmake/Optional.cmake)
include(cmake/Fmt.cmake)

# Inside another project, only what its models need is built.
set(on_demand)
if(NOT PROJECT_IS_TOP_LEVEL)
    set(on_demand EXCLUDE_FROM_ALL)
endif()
foreach(part common shm stubs outputd kernel modelling tools)
    add_subdirectory(${part} ${on_demand})
endforeach()
add_subdirectory(cmake/package)
if(NOT PROJECT_IS_TOP_LEVEL)
    return()
endif()

add_subdirectory(models)
add_subdirectory(examples)
add_subdirectory(bench)
if(TIDEMARK_HAS_SYSTEMD)
    add_subdirectory(systemd)
endif()
add_subdirectory(man)
include(cmake/Debian.cmake)

option(BUILD_TESTING "Build the tests" ON)
if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()
