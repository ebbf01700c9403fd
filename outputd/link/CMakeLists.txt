find_package(cppzmq REQUIRED)
find_package(ZLIB REQUIRED)

add_library(tidemark-link STATIC ../batches/compression.cpp backlog.cpp connection.cpp endpoint.cpp entries.cpp files.cpp keys.cpp
    listener.cpp log_file.cpp receive_window.cpp receiver.cpp route.cpp uplink.cpp wire.cpp)
tidemark_unit(tidemark-link all ".")
target_link_libraries(tidemark-link PUBLIC tidemark-merge PRIVATE cppzmq spdlog::spdlog tidemark-fmt ZLIB::ZLIB)
