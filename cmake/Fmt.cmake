# Finds spdlog, and gives the fmt that it uses as `tidemark-fmt`. Two copies of fmt in one file would clash.
find_package(spdlog REQUIRED)
add_library(tidemark-fmt INTERFACE)

get_target_property(spdlog_definitions spdlog::spdlog INTERFACE_COMPILE_DEFINITIONS)
get_target_property(spdlog_headers spdlog::spdlog INTERFACE_INCLUDE_DIRECTORIES)
find_path(bundled_fmt format.h PATHS ${spdlog_headers} PATH_SUFFIXES spdlog/fmt/bundled NO_DEFAULT_PATH NO_CACHE)

if(bundled_fmt AND NOT spdlog_definitions MATCHES "SPDLOG_FMT_EXTERNAL|SPDLOG_USE_STD_FORMAT")
    # <fmt/...> is then spdlog's copy, even if another lies beside spdlog.
    set(view "${PROJECT_BINARY_DIR}/parts/bundled-fmt")
    file(MAKE_DIRECTORY "${view}")
    file(CREATE_LINK "${bundled_fmt}" "${view}/fmt" SYMBOLIC)
    include_directories(BEFORE SYSTEM "${view}")
    target_link_libraries(tidemark-fmt INTERFACE spdlog::spdlog)
else()
    find_package(fmt 9 REQUIRED)
    target_link_libraries(tidemark-fmt INTERFACE fmt::fmt)
endif()
