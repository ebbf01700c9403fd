add_library(tidemark-shm STATIC control.cpp device.cpp lane.cpp rendezvous.cpp plan.cpp)
tidemark_part(tidemark-shm PUBLIC)
target_link_libraries(tidemark-shm PUBLIC tidemark-common Boost::headers Threads::Threads)
install(TARGETS tidemark-shm DESTINATION lib)
