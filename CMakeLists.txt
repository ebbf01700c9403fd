cmake_minimum_required(VERSION 3.25)
project(Tidemark VERSION 0.1.0 DESCRIPTION "An optimistic parallel simulator whose printf can be trusted" LANGUAGES C CXX)

option(BUILD_TESTING "Build the tests" ON)
option(TIDEMARK_WERROR "Treat compiler warnings as errors" OFF)

include(cmake/Parts.cmake)
include(cmake/Linking.cmake)

find_package(Boost 1.74 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)

add_subdirectory(common)
add_subdirectory(shm)
add_subdirectory(stubs)
add_subdirectory(outputd)
add_subdirectory(kernel)
add_subdirectory(tools)
add_subdirectory(models)
add_subdirectory(bench)
add_subdirectory(systemd)

if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()
