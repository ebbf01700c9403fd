// Replaces the calls that keep their state or result in a static variable. Speculative events get one for each thread.
#include <array>
#include <cstring>
#include <ctime>

#include "stubs/client/client.h"
#include "stubs/libc/real.h"

using namespace tidemark::stubs;

namespace {

constinit thread_local char* next_token = nullptr;
constinit thread_local std::tm calendar{};
constinit thread_local std::array<char, 26> date{};

}  // namespace

TIDEMARK_REPLACE(char*, strtok, (char* text, const char* separators)) {
    if (!voice.may_be_undone()) return TIDEMARK_REPLACED(strtok)(text, separators);
    return strtok_r(text, separators, &next_token);
}

TIDEMARK_REPLACE(std::tm*, gmtime, (const std::time_t* time)) {
    return voice.may_be_undone() ? gmtime_r(time, &calendar) : TIDEMARK_REPLACED(gmtime)(time);
}

TIDEMARK_REPLACE(std::tm*, localtime, (const std::time_t* time)) {
    if (!voice.may_be_undone()) return TIDEMARK_REPLACED(localtime)(time);
    tzset();
    return localtime_r(time, &calendar);
}

TIDEMARK_REPLACE(char*, asctime, (const std::tm* time)) {
    if (voice.may_be_undone()) {
        if (asctime_r(time, date.data()) != nullptr) return date.data();
        irrevocable("asctime");  // It has room for longer years.
    }
    return TIDEMARK_REPLACED(asctime)(time);
}

TIDEMARK_REPLACE(char*, ctime, (const std::time_t* time)) {
    return tidemark_stub_asctime(tidemark_stub_localtime(time));
}
