# The Debian package: `cpack` in the build tree makes it.

install(FILES LICENSE DESTINATION share/doc/tidemark RENAME copyright)
install(FILES README.md DESTINATION share/doc/tidemark)
install(DIRECTORY docs DESTINATION share/doc/tidemark)

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_IGNORE_FILES "/[.]git" "/build[^/]*/")
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGE_NAME tidemark)
set(CPACK_PACKAGE_CONTACT "The Tidemark developers" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION
"Tidemark runs a plain sequential discrete-event model, written in C or C++,
speculatively on all cores or on a cluster. Its output and exit status are
byte for byte those of the sequential run.")
set(CPACK_STRIP_FILES ON)
# So that the systemd units name /usr, and not the folder in which the package is put together.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# dpkg-shlibdeps cannot see these: the compiler that the libraries were built for, and what is loaded on demand.
string(REGEX MATCH "^[0-9]+" gcc_major "${CMAKE_CXX_COMPILER_VERSION}")
set(CPACK_DEBIAN_PACKAGE_DEPENDS "g++, g++-${gcc_major}")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libmetis5, openmpi-bin")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, cmake, pkgconf")
include(CPack)
