# How every part is built. The build tree has the layout of an install, so its compiler drivers work in place.

if(NOT CMAKE_BUILD_TYPE AND PROJECT_IS_TOP_LEVEL)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
elseif(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)  # for Tidemark's folders only
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")

add_compile_options(-Wall -Wextra -Wshadow -Wconversion $<$<BOOL:${TIDEMARK_WERROR}>:-Werror>)
add_compile_definitions(TIDEMARK_VERSION="${PROJECT_VERSION}")

# Lets a target, and those that link it, include "<this folder>/...". No target sees the root of the tree, so an
# include against the order of the parts fails to compile.
function(tidemark_part target scope)
    cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME folder)
    set(view "${PROJECT_BINARY_DIR}/parts/${folder}")
    file(MAKE_DIRECTORY "${view}")
    file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}" "${view}/${folder}" SYMBOLIC)
    target_include_directories(${target} ${scope} "${view}")
endfunction()

# Compiles those sources of a target that match a pattern as one unit. Headers take most of the compiler's time.
function(tidemark_unit target name pattern)
    get_target_property(sources ${target} SOURCES)
    list(FILTER sources INCLUDE REGEX "^(${pattern})")
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
endfunction()

# Puts the headers under `folder` into include/<destination>, in the build tree and in an install.
function(tidemark_headers folder destination)
    set(source "${CMAKE_CURRENT_SOURCE_DIR}/${folder}")
    file(GLOB_RECURSE headers RELATIVE "${source}" CONFIGURE_DEPENDS "${source}/*")
    foreach(header IN LISTS headers)
        configure_file("${source}/${header}" "${PROJECT_BINARY_DIR}/include/${destination}/${header}" COPYONLY)
        set_property(GLOBAL APPEND PROPERTY TIDEMARK_HEADERS "${source}/${header}")
    endforeach()
    install(DIRECTORY "${source}/" DESTINATION "include/${destination}")
endfunction()

# Lets a target include "<file>.inc", which holds each file as a string literal.
function(tidemark_embed target)
    foreach(name IN LISTS ARGN)
        file(READ ${name} text)
        file(CONFIGURE OUTPUT embedded/${name}.inc CONTENT "R\"embedded(@text@)embedded\"\n" @ONLY)
        set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${name})
    endforeach()
    target_include_directories(${target} PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/embedded")
endfunction()
