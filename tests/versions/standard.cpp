// Handlers that call what newer C and C++ libraries add or rename. A kind is listed only where the libraries have it.
// Those whose names begin with "parallel" must speculate.
#include <chrono>
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <version>
#ifdef __cpp_lib_format
#include <format>
#endif
#ifdef __cpp_lib_print
#include <print>
#endif

#include "../kernel/calls/kinds.h"

extern "C" void plain_print(FILE* file, unsigned long number);

namespace {

std::string greeting = "a text that main made, too long to lie in its object";
FILE* input = nullptr;
FILE* output = nullptr;
FILE* closed_early = nullptr;

// Since glibc 2.38, the headers turn these into __isoc23_sscanf and so on.
void scan_text(Hopper* lp) {
    const std::string text = std::to_string(lp->dice % 100'000) + " 0x1f";
    long number = 0;
    int used = 0;
    std::sscanf(text.c_str(), "%li%n", &number, &used);
    show(lp, number + std::strtol(text.c_str() + used, nullptr, 0) + std::strtoull(text.c_str(), nullptr, 10));
}

void scan_file(Hopper* lp) {
    unsigned number = 0;
    show(lp, seldom(lp) && std::fscanf(input, "%u", &number) == 1 ? number : 0);
}

// The library is not instrumented, and sees the standard headers as they are.
void print_in_library(Hopper* lp) {
    show(lp, lp->events);
    if (seldom(lp)) plain_print(lp->dice % 2 == 0 ? stdout : output, lp->dice);
}

#if __cpp_lib_chrono >= 201907L
void zoned_time(Hopper* lp) {
    using namespace std::chrono;
    if (!seldom(lp)) return show(lp, lp->events);
    const zoned_seconds time(lp->dice % 2 == 0 ? "Europe/Rome" : "Asia/Tokyo", sys_seconds(seconds(lp->dice >> 33)));
    show(lp, std::format("{:%F %T %Z}", time));
}
#endif

#ifdef __cpp_lib_format
struct Place {
    unsigned lp;
    double time;
};
#endif

}  // namespace

#ifdef __cpp_lib_format
template <>
struct std::formatter<Place> : std::formatter<double> {
    auto format(const Place& place, auto& context) const {
        context.advance_to(std::format_to(context.out(), "{}@", place.lp));
        return std::formatter<double>::format(place.time, context);
    }
};
#endif

namespace {

#ifdef __cpp_lib_format
void format_text(Hopper* lp) {
    const std::chrono::sys_seconds date(std::chrono::seconds(lp->dice >> 33));
    auto& kept = own<std::string>(lp);
    kept.resize(kept.size() % 700);
    std::format_to(std::back_inserter(kept), "{:.3f} {:#x} {:*^60}", Place{lp->me, lp->now}, lp->dice, greeting);
    show(lp, std::format("{} {:e} {:L} {} {:%F %T} {}", lp->now, fraction(&lp->dice), lp->events, true, date, kept));
    try {
        show(lp, std::vformat(lp->dice % 5 == 0 ? "{:s}" : "{:b}", std::make_format_args(lp->events)));
    } catch (const std::format_error& failure) {
        show(lp, failure.what());
    }
}
#endif

#ifdef __cpp_lib_print
void print_to_stdout(Hopper* lp) {
    std::print("{} {:>{}}", lp->me, lp->dice, lp->events % 100 == 0 ? 9000 : 22);
    std::printf(" and ");
    std::println("{:.2f} {}", Place{lp->me, lp->now}, greeting);
}

// Events that wrote to the second file are replayed after it has been closed.
void print_to_files(Hopper* lp) {
    std::println(output, "{} {:x}", lp->me, lp->dice);
    show(lp, lp->events);
    if (lp->me != 0 || lp->events > 200) return;
    std::println(closed_early, "{}", lp->dice);
    if (lp->events == 200) std::fclose(closed_early);
}

void print_to_streams(Hopper* lp) {
    std::ostringstream text;
    std::print(text, "{} {}", lp->me, lp->now);
    std::println(std::cout, "{} {:x}", text.str(), lp->dice);
}
#endif

}  // namespace

int main(int /*argc*/, char** argv) {
    output = std::fopen("output", "w");
    closed_early = std::fopen("closed_early", "w");
    input = std::tmpfile();
    for (unsigned i = 0; i < 1000; ++i) std::fprintf(input, "%u\n", i * i);
    std::rewind(input);

    Kinds kinds{{"parallel_scan_text", scan_text}, {"scan_file", scan_file}, {"print_in_library", print_in_library}};
#if __cpp_lib_chrono >= 201907L
    kinds.emplace("zoned_time", zoned_time);
#endif
#ifdef __cpp_lib_format
    kinds.emplace("parallel_format", format_text);
#endif
#ifdef __cpp_lib_print
    kinds.emplace("parallel_print_to_stdout", print_to_stdout);
    kinds.emplace("parallel_print_to_files", print_to_files);
    kinds.emplace("parallel_print_to_streams", print_to_streams);
#endif
    return run_kind(kinds, argv[1]);
}
