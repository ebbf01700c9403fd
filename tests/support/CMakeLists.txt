add_library(tidemark-test-support STATIC hosts.cpp outcome.cpp process.cpp)
tidemark_part(tidemark-test-support PUBLIC)
target_link_libraries(tidemark-test-support PUBLIC GTest::gmock PRIVATE tidemark-common nlohmann_json::nlohmann_json)
target_compile_definitions(tidemark-test-support PRIVATE
    TIDEMARK_BUILD_FOLDER="${PROJECT_BINARY_DIR}" TIDEMARK_SOURCE_FOLDER="${PROJECT_SOURCE_DIR}"
    TIDEMARK_MODELS_FROM="${TIDEMARK_MODELS_FROM}")
