if(NOT TIDEMARK_PLUGIN)
    return()
endif()
include("${PROJECT_SOURCE_DIR}/cmake/PackageModel.cmake")

tidemark_package_model(case-owners owners.cpp FLAGS -O2)
tidemark_package_model(case-kept-state kept_state.cpp FLAGS -O2)
tidemark_package_model(case-carried carried_pointers.cpp FLAGS -O2)
tidemark_package_model(case-process-state process_state.cpp FLAGS -O2)
tidemark_package_model(case-endless-loop endless_loop.cpp FLAGS -O2)
tidemark_package_model(case-foreign-calls foreign_calls.cpp PACKAGES gsl ${TIDEMARK_HDF5} spdlog FLAGS -O2)
if(TIDEMARK_ASSEMBLER)
    tidemark_package_model(case-carried-assembly carried_pointers.cpp FLAGS -O2 --no-plugin)
    set(without_plugin model-case-carried-assembly)
endif()

tidemark_test(cases SOURCES carried_test.cpp cases_test.cpp findings_test.cpp
    NEEDS tidemark model-slow-habits model-case-owners model-case-kept-state model-case-process-state
        model-case-carried ${without_plugin} model-case-endless-loop model-case-foreign-calls)
