cmake_minimum_required(VERSION 3.19)
project({name} LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

find_package(Tidemark REQUIRED)
tidemark_add_model({name} {name}.cpp)
