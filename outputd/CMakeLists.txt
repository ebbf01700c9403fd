add_library(tidemark-merge STATIC merge.cpp)
tidemark_part(tidemark-merge PUBLIC)
target_link_libraries(tidemark-merge PUBLIC tidemark-shm)

add_subdirectory(link)
add_subdirectory(collector)

add_library(tidemark-daemon STATIC calendar.cpp committer.cpp session.cpp sink.cpp sinks.cpp)
tidemark_part(tidemark-daemon PUBLIC)
target_link_libraries(tidemark-daemon PUBLIC tidemark-shm spdlog::spdlog)

add_executable(tidemark-outputd main.cpp)
target_link_libraries(tidemark-outputd PRIVATE tidemark-daemon)
install(TARGETS tidemark-outputd DESTINATION bin)
