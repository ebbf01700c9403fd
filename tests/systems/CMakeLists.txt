# The programs of a build without the optional libraries, linked from the objects of this one. An object that is named
# keeps the linker from taking its counterpart out of an archive.
add_library(kernel-stand-ins OBJECT ../../kernel/network/no_mpi.cpp ../../kernel/partition/no_metis.cpp)
target_link_libraries(kernel-stand-ins PRIVATE tidemark-kernel)
add_library(systemd-stand-in OBJECT ../../outputd/systemd/no_systemd.cpp)
target_link_libraries(systemd-stand-in PRIVATE tidemark-systemd)

function(tidemark_relink program stand_ins)
    add_executable(bare-${program} $<TARGET_OBJECTS:${program}> $<TARGET_OBJECTS:${stand_ins}>)
    get_target_property(libraries ${program} LINK_LIBRARIES)
    target_link_libraries(bare-${program} PRIVATE ${libraries})
    set_target_properties(bare-${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
endfunction()

tidemark_relink(tidemark systemd-stand-in)
tidemark_relink(tidemark-outputd systemd-stand-in)
tidemark_relink(tidemark-phold kernel-stand-ins)

tidemark_driver_model(committing committing.c -O1 -Wall -Wextra -Werror)

tidemark_test(systems SOURCES commit_test.cpp optional_test.cpp
    NEEDS bare-tidemark bare-tidemark-outputd bare-tidemark-phold model-committing)
target_include_directories(test-systems PRIVATE "${PROJECT_BINARY_DIR}/parts/kernel")
