# How a model is compiled and linked. tools/compiler_command.cpp does the same from an install.

# kernel/execution/allocation.cpp defines a wrapper for each.
set(TIDEMARK_WRAPPED
    malloc calloc realloc reallocarray free memalign aligned_alloc valloc posix_memalign malloc_usable_size
    strdup strndup asprintf vasprintf __asprintf_chk __vasprintf_chk getline getdelim __getdelim
    __cxa_guard_acquire __cxa_guard_release __cxa_guard_abort pthread_once
    pthread_mutex_lock pthread_mutex_trylock pthread_rwlock_rdlock pthread_rwlock_wrlock pthread_spin_lock)
list(JOIN TIDEMARK_WRAPPED ",--wrap=" TIDEMARK_WRAP_OPTION)
# The wrappers must be linked even if only later libraries call them.
set(TIDEMARK_WRAP_OPTION "-Wl,--undefined=__wrap_malloc,--wrap=${TIDEMARK_WRAP_OPTION}")

# The plugin that instruments models. TIDEMARK_PLUGIN is its file, or empty if it cannot be built.
execute_process(COMMAND "${CMAKE_CXX_COMPILER}" -print-file-name=plugin
    OUTPUT_VARIABLE TIDEMARK_GCC_PLUGINS OUTPUT_STRIP_TRAILING_WHITESPACE)
set(TIDEMARK_PLUGIN "")
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND EXISTS "${TIDEMARK_GCC_PLUGINS}/include/gcc-plugin.h")
    set(TIDEMARK_PLUGIN "${PROJECT_BINARY_DIR}/lib/tidemark_plugin.so")
endif()

# What instruments their assembly where the plugin cannot be used. Empty on a processor that it does not know.
set(TIDEMARK_ASSEMBLER "")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
    set(TIDEMARK_ASSEMBLER "${PROJECT_BINARY_DIR}/lib/tidemark/as")
endif()

set(TIDEMARK_MODEL_CC "" CACHE STRING "Another C compiler for the models of the tests and benchmarks")
set(TIDEMARK_MODEL_CXX "" CACHE STRING "Another C++ compiler for the models of the tests and benchmarks")

include("${CMAKE_CURRENT_LIST_DIR}/package/TidemarkInstrumentation.cmake")
tidemark_instrumentation_flags(TIDEMARK_INSTRUMENT "${TIDEMARK_PLUGIN}" "${TIDEMARK_ASSEMBLER}")

function(tidemark_instrument target)
    target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:C,CXX>:${TIDEMARK_INSTRUMENT}>")
    get_target_property(sources ${target} SOURCES)
    set_source_files_properties(${sources} PROPERTIES OBJECT_DEPENDS "${TIDEMARK_PLUGIN};${TIDEMARK_ASSEMBLER}")
    add_dependencies(${target} tidemark-instrumentation)
endfunction()

# For the part of a model interface that follows the model's pointers.
function(tidemark_instrument_interface target)
    target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}/kernel/include" "${PROJECT_BINARY_DIR}/parts/kernel")
    tidemark_instrument(${target})
endfunction()

# A bundled model sees only the installed headers, and is instrumented.
function(tidemark_model_headers target)
    target_include_directories(${target} SYSTEM PRIVATE
        "${PROJECT_BINARY_DIR}/include" "${PROJECT_BINARY_DIR}/include/tidemark/shim")
    tidemark_instrument(${target})
endfunction()

function(tidemark_uninstalled_model name)
    add_executable(${name} ${ARGN})
    tidemark_model_headers(${name})
    target_link_libraries(${name} PRIVATE $<LINK_ONLY:tidemark-kernel> $<LINK_ONLY:tidemark-iostream>)
    add_dependencies(${name} tidemark-outputd)
endfunction()

function(tidemark_model name)
    tidemark_uninstalled_model(${name} ${ARGN})
    install(TARGETS ${name} DESTINATION bin)
endfunction()

# Makes <ROOT-Sim.h> the classic header.
function(tidemark_classic_headers target)
    target_include_directories(${target} SYSTEM BEFORE PRIVATE "${PROJECT_BINARY_DIR}/include/tidemark/classic")
endfunction()

# A bundled model on the classic interface.
function(tidemark_classic_model name)
    tidemark_model(${name} ${ARGN})
    tidemark_classic_headers(${name})
    # Before the kernel, whose ROOT-Sim 3 interface has a ScheduleNewEvent too.
    get_target_property(libraries ${name} LINK_LIBRARIES)
    set_property(TARGET ${name} PROPERTY LINK_LIBRARIES $<LINK_ONLY:tidemark-classic> ${libraries})
endfunction()

# Builds `output` from one source file with a compiler driver, as a user would. Further arguments are its flags.
function(tidemark_driver_model output source)
    get_property(headers GLOBAL PROPERTY TIDEMARK_HEADERS)
    separate_arguments(flags NATIVE_COMMAND "${CMAKE_C_FLAGS}")
    if(source MATCHES "\\.c$")
        set(driver tidemark-cc)
    else()
        set(driver tidemark-cxx)
    endif()
    set(arguments ${ARGN})
    if(TIDEMARK_MODEL_CXX MATCHES clang)
        list(REMOVE_ITEM arguments -fchecking)
    endif()
    set(interface ${ARGN})
    list(FILTER interface INCLUDE REGEX "^--(classic|ross|warped2)$")
    list(TRANSFORM interface REPLACE "^--" "")
    list(TRANSFORM interface PREPEND tidemark- OUTPUT_VARIABLE interface_library)
    add_custom_command(OUTPUT ${output}
        COMMAND ${CMAKE_COMMAND} -E env "TIDEMARK_CC=${TIDEMARK_MODEL_CC}" "TIDEMARK_CXX=${TIDEMARK_MODEL_CXX}"
            $<TARGET_FILE:${driver}> ${flags} ${arguments} "${CMAKE_CURRENT_SOURCE_DIR}/${source}" -o ${output} -MD -MF ${output}.d
        DEPENDS ${source} ${driver} ${headers} ${TIDEMARK_PLUGIN} ${TIDEMARK_ASSEMBLER}
            ${interface_library} tidemark-kernel tidemark-output tidemark-iostream tidemark-shm
        DEPFILE ${output}.d
        VERBATIM)
    add_custom_target(model-${output} ALL DEPENDS ${output})
    add_dependencies(model-${output} tidemark-outputd)
    # Never built: it puts the file into compile_commands.json, for the linter and for editors.
    add_library(flags-of-${output} OBJECT EXCLUDE_FROM_ALL ${source})
    target_include_directories(flags-of-${output} SYSTEM PRIVATE "${PROJECT_BINARY_DIR}/include")
    if(interface)
        target_include_directories(flags-of-${output} SYSTEM BEFORE PRIVATE
            "${PROJECT_BINARY_DIR}/include/tidemark/${interface}")
    endif()
endfunction()

# Builds the same file against the yardstick, with nothing of Tidemark's in it.
function(tidemark_yardstick_model output source)
    add_executable(${output} ${source})
    target_link_libraries(${output} PRIVATE tidemark-yardstick m)
    target_compile_options(${output} PRIVATE ${ARGN})
    set_target_properties(${output} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
endfunction()
