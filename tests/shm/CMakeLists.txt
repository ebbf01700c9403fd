tidemark_test(shm SOURCES control_test.cpp device_test.cpp lane_test.cpp lock_test.cpp plan_test.cpp
    LIBRARIES tidemark-shm)
