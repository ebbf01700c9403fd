# Preloaded into a model and its daemon.
add_library(turns MODULE calls.cpp fake_network.cpp ranks.cpp turns.cpp)
target_include_directories(turns PRIVATE "${PROJECT_BINARY_DIR}/parts/kernel")
target_compile_options(turns PRIVATE -fno-builtin -U_FORTIFY_SOURCE)
set_target_properties(turns PROPERTIES CXX_VISIBILITY_PRESET hidden)
target_link_options(turns PRIVATE LINKER:-z,now)

tidemark_driver_model(seeded-model seeded_model.c -O2 -Wall -Wextra -Werror)

tidemark_test(harness SOURCES harness_test.cpp NEEDS turns model-seeded-model)
