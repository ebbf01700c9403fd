tidemark_driver_model(launched launched.cpp -O1 -Wall -Wextra -Werror)
tidemark_yardstick_model(launched-yardstick launched.cpp)
tidemark_driver_model(pairs pairs.cpp -O1 -Wall -Wextra -Werror)
tidemark_driver_model(gated gated.c -O1 --stateless-function=faccessat --stateless-function=poll -Wall -Wextra -Werror)
tidemark_yardstick_model(gated-yardstick gated.c)
tidemark_driver_model(loader loader.c -O1 -Wall -Wextra -Werror)
tidemark_yardstick_model(loader-yardstick loader.c)
add_library(late-parent MODULE late_parent.c)
add_library(moved-break MODULE moved_break.c)
add_executable(no-setarch no_setarch.c)
set_target_properties(no-setarch PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
tidemark_driver_model(spread spread.c -O2 -Wall -Wextra -Werror)
tidemark_driver_model(spread-rounds spread_rounds.c --classic -O2 -Wall -Wextra -Werror)
tidemark_test(network
    SOURCES cluster_test.cpp launcher_test.cpp loading_test.cpp partition_test.cpp ranks_test.cpp spread_test.cpp
    NEEDS model-spread model-spread-rounds moved-break no-setarch
        model-launched launched-yardstick model-random random-yardstick model-ordinary ordinary-yardstick
        model-stdio-fortified stdio-yardstick model-failing model-phold phold-yardstick tidemark tidemark-pcs
        model-uneven model-pairs model-gated gated-yardstick tidemark-traffic late-parent model-loader loader-yardstick)
if(TIDEMARK_PLUGIN)
    add_dependencies(test-network model-variables-optimised variables-yardstick)
    target_compile_definitions(test-network PRIVATE TIDEMARK_HAS_PLUGIN)
endif()
