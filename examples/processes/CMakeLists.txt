foreach(name bank car_wash fuel_station machine_shop ticket_sale)
    tidemark_uninstalled_model(example-${name} ${name}.cpp)
    target_compile_options(example-${name} PRIVATE -O1)
    set_target_properties(example-${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
        OUTPUT_NAME ${name} EXCLUDE_FROM_ALL ON)
endforeach()
