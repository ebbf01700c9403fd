set(flags -O1 -Wall -Wextra -Werror)
tidemark_driver_model(ross-depots ross_depots.c --ross ${flags})
tidemark_driver_model(ross-custom ross_depots.c --ross -DCUSTOM_MAPPING ${flags})
tidemark_driver_model(ross-cases ross_cases.c --ross ${flags})

tidemark_test(interfaces SOURCES ross_test.cpp NEEDS model-ross-depots model-ross-custom model-ross-cases)
