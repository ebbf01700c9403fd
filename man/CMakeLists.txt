# The man pages and the completion. Both are made from each program's --help, so neither can fall behind it.

set(models phold pcs traffic epidemic airport clinic)
list(TRANSFORM models PREPEND tidemark-)

set(completions share/bash-completion/completions)
install(FILES completion.bash DESTINATION ${completions} RENAME tidemark)
foreach(name IN LISTS models)
    file(CREATE_LINK tidemark "${CMAKE_CURRENT_BINARY_DIR}/${name}" SYMBOLIC)
    install(FILES "${CMAKE_CURRENT_BINARY_DIR}/${name}" DESTINATION ${completions})
endforeach()

find_program(HELP2MAN help2man)
if(NOT HELP2MAN)
    message(WARNING "help2man was not found, so there will be no man pages")
    return()
endif()

add_custom_target(man-pages ALL)
set(pages "${PROJECT_BINARY_DIR}/share/man/man1")
file(MAKE_DIRECTORY "${pages}")

# The page of a program, or of its command if one follows.
function(tidemark_man_page name target summary)
    add_custom_command(OUTPUT "${pages}/${name}.1"
        COMMAND "${CMAKE_COMMAND}" -E env "PROGRAM=$<TARGET_FILE:${target}>" "COMMAND=${ARGN}"
            "${HELP2MAN}" --no-info "--name=${summary}" "--version-string=${name} ${PROJECT_VERSION}"
            "--source=Tidemark ${PROJECT_VERSION}" "--include=${CMAKE_CURRENT_SOURCE_DIR}/common.h2m"
            "--output=${pages}/${name}.1" "${CMAKE_CURRENT_BINARY_DIR}/help/${name}"
        DEPENDS ${target} common.h2m gnu-help
        VERBATIM)
    file(MAKE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/help")
    file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/gnu-help" "${CMAKE_CURRENT_BINARY_DIR}/help/${name}" SYMBOLIC)
    target_sources(man-pages PRIVATE "${pages}/${name}.1")
endfunction()

tidemark_man_page(tidemark tidemark "tools for an optimistic parallel discrete-event simulator")
tidemark_man_page(tidemark-new tidemark "start a model" new)
tidemark_man_page(tidemark-compare tidemark "compare a model's parallel run with its sequential run" compare)
tidemark_man_page(tidemark-report tidemark "turn a run's statistics into a page with plots" report)
tidemark_man_page(tidemark-saved tidemark "check a saved run, and say what it holds" saved)
tidemark_man_page(tidemark-collect tidemark "store the output of forwarded runs" collect)
tidemark_man_page(tidemark-tail tidemark "print a run's output from a collector" tail)
tidemark_man_page(tidemark-runs tidemark "list the runs that a collector holds" runs)
tidemark_man_page(tidemark-remove tidemark "delete runs at a collector" remove)
tidemark_man_page(tidemark-deliver tidemark "send spooled output to a collector" deliver)
tidemark_man_page(tidemark-keygen tidemark "make keys for a collector or its clients" keygen)
tidemark_man_page(tidemark-cc tidemark-cc "compile a C model")
tidemark_man_page(tidemark-c++ tidemark-cxx "compile a C++ model")
tidemark_man_page(tidemark-outputd tidemark-outputd "write a model's committed output")
foreach(name IN LISTS models)
    tidemark_man_page(${name} ${name} "a simulation model that comes with Tidemark")
endforeach()
install(DIRECTORY "${pages}" DESTINATION share/man)
