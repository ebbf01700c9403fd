if(NOT TIDEMARK_PLUGIN)
    return()
endif()

# Generated models link one or the other. Neither is instrumented.
add_library(plain-objects OBJECT model/plain.cpp)
set_target_properties(plain-objects PROPERTIES POSITION_INDEPENDENT_CODE ON)
add_library(plain-shared SHARED $<TARGET_OBJECTS:plain-objects>)
add_library(plain-static STATIC $<TARGET_OBJECTS:plain-objects>)
# With no soname, a model finds the library by the path that it was linked with.
set_target_properties(plain-shared plain-static PROPERTIES NO_SONAME ON
    LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}" ARCHIVE_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

tidemark_test(generated SOURCES batch.cpp generated_test.cpp generator.cpp grammar.cpp
    NEEDS plain-shared plain-static tidemark-cc tidemark-cxx tidemark-kernel tidemark-iostream)
target_compile_definitions(test-generated PRIVATE ${clang_definitions})
