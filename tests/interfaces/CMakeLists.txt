set(flags -O1 -Wall -Wextra -Werror)
tidemark_driver_model(ross-depots ross_depots.c --ross ${flags})
tidemark_driver_model(ross-custom ross_depots.c --ross -DCUSTOM_MAPPING ${flags})
tidemark_driver_model(ross-cases ross_cases.c --ross ${flags})
tidemark_driver_model(classic-couriers classic_couriers.c --classic ${flags})
tidemark_driver_model(classic-cases classic_cases.c --classic ${flags})
tidemark_driver_model(rootsim3-walk rootsim3_walk.c ${flags})
tidemark_driver_model(warped2-post warped2_post.cpp --warped2 ${flags})
tidemark_driver_model(warped2-towns warped2_towns.cpp --warped2 -std=c++11 ${flags})

tidemark_test(interfaces SOURCES rootsim_test.cpp ross_test.cpp warped2_test.cpp
    NEEDS model-ross-depots model-ross-custom model-ross-cases model-classic-couriers model-classic-cases
        model-rootsim3-walk model-warped2-post model-warped2-towns)
