// A time as the user's calendar has it.
#pragma once

#include <ctime>

namespace tidemark {

inline std::tm local_time(std::time_t time) {
    std::tm parts{};
    localtime_r(&time, &parts);
    return parts;
}

}  // namespace tidemark
