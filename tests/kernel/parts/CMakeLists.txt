tidemark_test(kernel
    SOURCES calendar_test.cpp carried_pointers_test.cpp diagnosis_test.cpp events_test.cpp gvt_test.cpp history_test.cpp
        load_sharing_test.cpp memory_test.cpp nursery_test.cpp run_test.cpp schedulers_test.cpp state_test.cpp
        tuner_test.cpp
    LIBRARIES tidemark-kernel)
