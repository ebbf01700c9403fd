// Handlers that use fmt in the ways in which its versions differ. Those whose names begin with "parallel" must
// speculate.
#include <fmt/format.h>

#include <array>
#include <utility>

#include "../kernel/calls/kinds.h"

namespace {

std::string motto(40, 'm');
char sign[16] = "open";
FILE* output = nullptr;
FILE* closed_early = nullptr;
std::array<char, 1 << 20> memory{};
FILE* in_memory = nullptr;

// The kernel must find each text behind arguments of other types, or a read of it would go unseen.
void changing_texts(Hopper* lp) {
    if (lp->events % 20 == 0) motto[lp->dice % motto.size()] = static_cast<char>('a' + lp->me);
    if (lp->events % 20 == 1) sign[lp->dice % 4] = static_cast<char>('A' + lp->me);
    if (seldom(lp)) fmt::print("{} {} {} {}\n", lp->me, 1.5L, true, motto);
    if (seldom(lp)) fmt::print("{} {} {}\n", lp->now, 'c', static_cast<const char*>(sign));
    show(lp, lp->events);
}

void kept_buffer(Hopper* lp) {
    if (lp->events % 100 == 0) delete static_cast<fmt::memory_buffer*>(std::exchange(lp->own, nullptr));
    auto& kept = own<fmt::memory_buffer>(lp);
    fmt::format_to(fmt::appender(kept), "{} {:x};", lp->now, lp->dice);
    show(lp, std::hash<std::string_view>()({kept.data(), kept.size()}));
}

// Events that wrote to the second file are replayed after it has been closed.
void print(Hopper* lp) {
    fmt::print("{} {:>{}}\n", lp->me, lp->dice, lp->events % 100 == 0 ? 9000 : 22);
    fmt::print(output, "{} {}\n", lp->me, lp->now);
    if (lp->me != 0 || lp->events > 200) return;
    fmt::print(closed_early, "{}\n", lp->dice);
    if (lp->events == 200) std::fclose(closed_early);
}

// The daemon cannot write for such a stream.
void print_to_memory(Hopper* lp) {
    if (seldom(lp)) fmt::print(in_memory, "{} {}\n", lp->me, lp->dice);
    show(lp, lp->events);
}

}  // namespace

int main(int /*argc*/, char** argv) {
    output = std::fopen("output", "w");
    closed_early = std::fopen("closed_early", "w");
    in_memory = fmemopen(memory.data(), memory.size(), "w");
    const int status = run_kind({{"changing_texts", changing_texts},
                                 {"parallel_kept_buffer", kept_buffer},
                                 {"parallel_print", print},
                                 {"print_to_memory", print_to_memory}},
                                argv[1]);
    std::fclose(in_memory);
    std::fputs(memory.data(), stdout);
    return status;
}
