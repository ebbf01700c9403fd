set(strict -Wall -Wextra -Wshadow -Wconversion -Werror)
tidemark_driver_model(stories stories.cpp -O0 ${strict})
tidemark_driver_model(queues queues.cpp -O2 ${strict})

tidemark_test(modelling SOURCES examples_test.cpp processes_test.cpp summaries_test.cpp theory_test.cpp
    LIBRARIES nlohmann_json::nlohmann_json
    NEEDS model-stories model-queues tidemark-clinic example-bank example-car_wash example-fuel_station
        example-machine_shop example-ticket_sale)
target_include_directories(test-modelling PRIVATE "${PROJECT_SOURCE_DIR}/modelling/include")
