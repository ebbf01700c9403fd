# Models that use the system's libraries.
find_package(PkgConfig REQUIRED)
# Debian names its build without MPI apart.
pkg_check_modules(serial_hdf5 QUIET hdf5-serial)
set(TIDEMARK_HDF5 hdf5)
if(serial_hdf5_FOUND)
    set(TIDEMARK_HDF5 hdf5-serial)
endif()

# As tidemark_driver_model, with the flags of the pkg-config modules in PACKAGES and then those in FLAGS.
function(tidemark_package_model output source)
    cmake_parse_arguments(PARSE_ARGV 2 model "" "" "PACKAGES;FLAGS")
    set(found "packages-of-${output}")
    if(model_PACKAGES)
        pkg_check_modules(${found} REQUIRED QUIET ${model_PACKAGES})
    endif()
    list(TRANSFORM ${found}_INCLUDE_DIRS PREPEND -isystem OUTPUT_VARIABLE includes)
    set(compiling ${includes} ${${found}_CFLAGS_OTHER})
    # The flags come before the source file, where the linker would drop libraries that nothing has needed yet.
    tidemark_driver_model(${output} ${source} -Wall -Wextra -Werror ${compiling}
        -Wl,--no-as-needed ${${found}_LDFLAGS} ${model_FLAGS})
    target_compile_options(flags-of-${output} PRIVATE ${compiling})
endfunction()
