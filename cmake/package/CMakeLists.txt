# What other projects find Tidemark by. The files name no absolute path, so they serve the build tree and any install.

set(lib "${PROJECT_BINARY_DIR}/lib")
configure_file(TidemarkConfig.cmake.in "${lib}/cmake/Tidemark/TidemarkConfig.cmake" @ONLY)
configure_file(TidemarkInstrumentation.cmake "${lib}/cmake/Tidemark/" COPYONLY)

if(NOT PROJECT_IS_TOP_LEVEL)
    include("${lib}/cmake/Tidemark/TidemarkConfig.cmake")
    add_dependencies(Tidemark::output tidemark-output tidemark-iostream tidemark-outputd)
    add_dependencies(Tidemark::model tidemark-kernel tidemark-instrumentation)
    add_dependencies(Tidemark::classic tidemark-classic)
    add_dependencies(Tidemark::ross tidemark-ross)
    add_dependencies(Tidemark::warped2 tidemark-warped2)
    # Every such project compiles these anew, and most of that time would go to the same few headers.
    foreach(target tidemark-kernel tidemark-output tidemark-link tidemark-daemon)
        target_precompile_headers(${target} PRIVATE <algorithm> <atomic> <chrono> <deque> <filesystem> <functional> <map>
            <memory> <mutex> <optional> <span> <string> <thread> <unordered_map> <variant> <vector>)
    endforeach()
    target_precompile_headers(tidemark-daemon PRIVATE <spdlog/spdlog.h>)
    # A model that is installed into bin/ finds these beside it.
    install(TARGETS tidemark-outputd DESTINATION bin OPTIONAL)
    if(TARGET tidemark-mpi)
        install(TARGETS tidemark-mpi tidemark-heap DESTINATION lib OPTIONAL)
    endif()
    return()
endif()

include(CMakePackageConfigHelpers)
write_basic_package_version_file("${lib}/cmake/Tidemark/TidemarkConfigVersion.cmake" COMPATIBILITY AnyNewerVersion)
list(TRANSFORM TIDEMARK_INSTRUMENT REPLACE "^[$]<.*:(-[a-z-]+)>$" "\\1" OUTPUT_VARIABLE instrument)
list(JOIN instrument " " instrument)
string(REPLACE "${lib}" "\${libdir}" instrument "${instrument}")
foreach(name tidemark tidemark-classic tidemark-ross tidemark-warped2 tidemark-output)
    configure_file(${name}.pc.in "${lib}/pkgconfig/${name}.pc" @ONLY)
endforeach()
install(DIRECTORY "${lib}/cmake" "${lib}/pkgconfig" DESTINATION lib)
