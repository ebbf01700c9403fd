# How this project's compilers can instrument a model. tools/instrumentation.cpp makes the same choice.

# A plugin loads only into the very build of GCC that it was made for, so the way to know is to try. One that is part of
# this project is not yet built, and suits its C++ compiler.
function(tidemark_loads_plugin result language plugin)
    set(compiler "${CMAKE_${language}_COMPILER}")
    if(plugin AND TIDEMARK_PLUGIN STREQUAL plugin)
        string(COMPARE NOTEQUAL "${CMAKE_${language}_COMPILER_VERSION}" "${CMAKE_CXX_COMPILER_VERSION}" failed)
    else()
        execute_process(COMMAND "${compiler}" "-fplugin=${plugin}" -fsyntax-only -xc /dev/null
            RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    endif()
    if(plugin AND NOT failed)
        set(${result} TRUE PARENT_SCOPE)
    else()
        set(${result} FALSE PARENT_SCOPE)
    endif()
endfunction()

# Sets `result` to the flags, which are none if neither way works. `plugin` and `assembler` are files, or empty.
function(tidemark_instrumentation_flags result plugin assembler)
    get_filename_component(folder "${assembler}" DIRECTORY)
    set(with_plugin "-fplugin=${plugin}")
    set(with_assembler "-B${folder}/" -fno-lto -fno-jump-tables -fident)
    foreach(language C CXX)
        if(NOT CMAKE_${language}_COMPILER_LOADED)
            continue()
        endif()
        tidemark_loads_plugin(loads ${language} "${plugin}")
        if(NOT loads)
            set(with_plugin "")
        endif()
        execute_process(COMMAND "${CMAKE_${language}_COMPILER}" -print-prog-name=as
            OUTPUT_VARIABLE real OUTPUT_STRIP_TRAILING_WHITESPACE)
        # A GCC that was configured with the path of its assembler takes no other.
        execute_process(COMMAND "${CMAKE_${language}_COMPILER}" -v ERROR_VARIABLE configuration)
        if(configuration MATCHES "--with-as=")
            set(assembler "")
        endif()
        if(CMAKE_${language}_COMPILER_ID MATCHES "Clang|IntelLLVM")
            list(APPEND with_assembler "$<$<COMPILE_LANGUAGE:${language}>:-fno-integrated-as>")
        endif()
    endforeach()
    if(with_plugin OR NOT assembler)
        set(${result} "${with_plugin}" PARENT_SCOPE)
    else()
        set(${result} ${with_assembler} "-Wa,--tidemark-as=${real}" PARENT_SCOPE)
    endif()
endfunction()
