// Replaces the calls that keep their state or result in a static variable. Speculative events get one for each thread.
#include <array>
#include <cstring>
#include <ctime>

#include "common/replace.h"
#include "stubs/client/client.h"

using namespace tidemark::stubs;

namespace {

// Where strtok goes on, or null if its text is finished. Only what cannot be undone changes the first.
constinit char* next_token = nullptr;
constinit thread_local char* events_next_token = nullptr;
constinit thread_local std::tm calendar{};
constinit thread_local std::array<char, 26> date{};

char*& strtok_position() { return thread_state.may_be_undone() ? events_next_token : next_token; }

}  // namespace

// A later event may go on with a text that is still there.
void tidemark::stubs::end_tokenising(const void* frame) {
    constexpr std::uintptr_t deepest_stack = std::uintptr_t{8} << 20;
    thread_state.has_tokenised = false;
    char*& position = strtok_position();
    if (reinterpret_cast<std::uintptr_t>(frame) - reinterpret_cast<std::uintptr_t>(position) < deepest_stack)
        position = nullptr;
    if (std::exchange(events_next_token, nullptr) != nullptr) thread_state.output.flags |= TIDEMARK_NEEDS_ALONE;
}

TIDEMARK_REPLACE(char*, strtok, (char* text, const char* separators)) {
    const bool can_abandon = process_state.abandon_event != nullptr &&
                             (thread_state.mode == Mode::speculative ||
                              (thread_state.mode == Mode::replay && process_state.on_replay != nullptr));
    if (can_abandon && (next_token != nullptr || thread_state.is_final)) irrevocable("an unfinished strtok");
    if (thread_state.mode == Mode::alone && !thread_state.has_tokenised && text == nullptr && next_token != nullptr)
        thread_state.output.flags |= TIDEMARK_NEEDS_ALONE;  // It writes to the text of another event.
    thread_state.has_tokenised = thread_state.mode != Mode::outside;
    char*& position = strtok_position();
    if (text == nullptr && position == nullptr) return nullptr;
    char* token = strtok_r(text, separators, &position);
    if (*position == '\0') position = nullptr;
    return token;
}

TIDEMARK_REPLACE(std::tm*, gmtime, (const std::time_t* time)) {
    return thread_state.may_be_undone() ? gmtime_r(time, &calendar) : TIDEMARK_REPLACED(gmtime)(time);
}

TIDEMARK_REPLACE(std::tm*, localtime, (const std::time_t* time)) {
    if (!thread_state.may_be_undone()) return TIDEMARK_REPLACED(localtime)(time);
    tzset();
    return localtime_r(time, &calendar);
}

TIDEMARK_REPLACE(char*, asctime, (const std::tm* time)) {
    if (thread_state.may_be_undone()) {
        if (asctime_r(time, date.data()) != nullptr) return date.data();
        irrevocable("asctime");  // It has room for longer years.
    }
    return TIDEMARK_REPLACED(asctime)(time);
}

TIDEMARK_REPLACE(char*, ctime, (const std::time_t* time)) {
    return tidemark_stub_asctime(tidemark_stub_localtime(time));
}
