if(NOT TIDEMARK_PLUGIN)
    return()
endif()
include("${PROJECT_SOURCE_DIR}/cmake/PackageModel.cmake")

# For std::print, where the library has it.
set(CMAKE_CXX_STANDARD 23)
add_library(versions-plain SHARED plain_print.cpp)

set(flags -std=c++2b -Wall -Wextra -Werror
    -Wl,--no-as-needed $<TARGET_FILE:versions-plain> -Wl,-rpath,$<TARGET_FILE_DIR:versions-plain>)
tidemark_driver_model(versions-standard standard.cpp -O2 -fchecking ${flags})
tidemark_driver_model(versions-not-instrumented standard.cpp -O0 --no-instrument ${flags})
add_dependencies(model-versions-standard versions-plain)
add_dependencies(model-versions-not-instrumented versions-plain)
tidemark_package_model(versions-fmt fmt.cpp PACKAGES fmt FLAGS -O2 -fchecking)

tidemark_test(versions SOURCES versions_test.cpp
    NEEDS model-versions-standard model-versions-not-instrumented model-versions-fmt)
# The shared headers are precompiled for another standard.
set_target_properties(test-versions PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
