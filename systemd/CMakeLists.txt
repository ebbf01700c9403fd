# Installs NAME.in as lib/systemd/MANAGER/NAME. A unit needs absolute paths, and the prefix is known only at install.
function(tidemark_unit manager name)
    install(CODE "
        cmake_path(ABSOLUTE_PATH CMAKE_INSTALL_PREFIX NORMALIZE OUTPUT_VARIABLE prefix)
        cmake_path(APPEND prefix bin OUTPUT_VARIABLE bindir)
        string(REPLACE % %% bindir \"\${bindir}\")
        cmake_path(APPEND prefix lib/systemd/${manager}/${name} OUTPUT_VARIABLE unit)
        message(STATUS \"Installing: \$ENV{DESTDIR}\${unit}\")
        configure_file(\"${CMAKE_CURRENT_SOURCE_DIR}/${name}.in\" \"\$ENV{DESTDIR}\${unit}\" @ONLY)
        list(APPEND CMAKE_INSTALL_MANIFEST_FILES \"\${unit}\")")
endfunction()

tidemark_unit(system tidemark-collector.service)
tidemark_unit(user tidemark-outputd.service)
tidemark_unit(user tidemark-outputd.socket)
