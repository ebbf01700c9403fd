add_library(toy-scheduler OBJECT toy.cpp)
target_link_libraries(toy-scheduler PRIVATE tidemark-kernel)
tidemark_driver_model(random-with-toy ../../programs/random.c -O1 $<TARGET_OBJECTS:toy-scheduler>)
add_custom_command(OUTPUT random-with-toy APPEND DEPENDS toy-scheduler $<TARGET_OBJECTS:toy-scheduler>)

tidemark_test(schedulers SOURCES toy_test.cpp NEEDS model-random-with-toy random-yardstick)
