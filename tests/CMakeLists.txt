find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

option(TIDEMARK_ALL_TESTS "Refuse to configure a build in which some tests are missing or cannot run" OFF)
set(TIDEMARK_MODELS_FROM "" CACHE PATH "Another build tree, from which the tests take the programs that this one lacks")

# Tests spend their time in the code under test, so their own code is built for a short compile.
add_compile_options($<$<NOT:$<CONFIG:Debug>>:-O1>)

set(TIDEMARK_TEST_SECONDS 600 CACHE STRING "How long one test may take")

# A Clang for models. It uses the system's C++ library, which suits only a build with the system's compiler.
function(tidemark_is_recent_clang result program)
    execute_process(COMMAND "${program}" -dumpversion OUTPUT_VARIABLE version)
    if(version VERSION_LESS 16)
        set(${result} FALSE PARENT_SCOPE)
    endif()
endfunction()
if(TIDEMARK_ASSEMBLER AND CMAKE_CXX_COMPILER MATCHES "^(/usr)?/bin/" AND NOT CMAKE_SYSROOT)
    find_program(TIDEMARK_CLANG NAMES clang clang-16 clang-19 VALIDATOR tidemark_is_recent_clang)
endif()
if(TIDEMARK_CLANG)
    string(REGEX REPLACE "clang(-[0-9]+)?$" "clang++\\1" TIDEMARK_CLANGXX "${TIDEMARK_CLANG}")
    set(clang_definitions TIDEMARK_CLANG="${TIDEMARK_CLANG}" TIDEMARK_CLANGXX="${TIDEMARK_CLANGXX}")
endif()

add_subdirectory(support)

# A test program that links none of the product only starts processes. It is not optimised, and shares these headers.
file(CONFIGURE OUTPUT precompiled.cpp CONTENT "")
add_library(tidemark-test-headers OBJECT "${CMAKE_CURRENT_BINARY_DIR}/precompiled.cpp")
target_link_libraries(tidemark-test-headers PRIVATE GTest::gmock_main)
target_compile_options(tidemark-test-headers PRIVATE -O0)
target_precompile_headers(tidemark-test-headers PRIVATE <gmock/gmock.h> <chrono> <filesystem> <fstream>)

# One test program from SOURCES. It links LIBRARIES, and runs the programs that the targets in NEEDS build.
# ALONE is for tests that keep every core busy: a worker that yields to a compiler waits long for its next turn.
function(tidemark_test name)
    cmake_parse_arguments(PARSE_ARGV 1 test ALONE "" "SOURCES;LIBRARIES;NEEDS")
    add_executable(test-${name} ${test_SOURCES})
    target_link_libraries(test-${name} PRIVATE tidemark-test-support GTest::gmock_main ${test_LIBRARIES})
    # As one translation unit, because GoogleTest's headers take most of the compiler's and the linter's time.
    set_target_properties(test-${name} PROPERTIES
        RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}" UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    if(NOT test_LIBRARIES)
        target_compile_options(test-${name} PRIVATE -O0)
        target_precompile_headers(test-${name} REUSE_FROM tidemark-test-headers)
    endif()
    if(TIDEMARK_MODELS_FROM)
        list(FILTER test_NEEDS INCLUDE REGEX "^tidemark$")
    endif()
    add_dependencies(test-${name} tidemark-outputd ${test_NEEDS})
    foreach(source IN LISTS test_SOURCES)
        cmake_path(ABSOLUTE_PATH source NORMALIZE)
        set_property(GLOBAL APPEND PROPERTY TIDEMARK_TEST_SOURCES ${source})
    endforeach()
    gtest_discover_tests(test-${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
        PROPERTIES TIMEOUT ${TIDEMARK_TEST_SECONDS} LABELS ${name} RUN_SERIAL ${test_ALONE})
endfunction()

file(GLOB_RECURSE folders RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS */CMakeLists.txt)
list(REMOVE_ITEM folders CMakeLists.txt support/CMakeLists.txt)
foreach(folder IN LISTS folders)
    cmake_path(GET folder PARENT_PATH folder)
    add_subdirectory(${folder})
endforeach()

if(TIDEMARK_ALL_TESTS)
    include(support/AllTests.cmake)
endif()
