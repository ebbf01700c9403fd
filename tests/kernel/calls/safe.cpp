// Handlers that keep calling the system's libraries, and must speculate all the same. Each also writes a global.
#include <ucontext.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdarg>
#include <cstring>
#include <filesystem>
#include <functional>
#include <iomanip>
#include <iostream>
#include <list>
#include <memory_resource>
#include <random>
#include <regex>
#include <sstream>
#include <unordered_map>

#include "kinds.h"

// Without the plugin, an event that did would run alone.
#ifndef WRITES_GLOBAL
#define WRITES_GLOBAL true
#endif

namespace {

long events = 0;
std::string greeting = "a text that main made, too long to lie in its object";

double (*volatile function)(double) = std::cbrt;
int (*volatile comparison)(const char*, const char*) = std::strcmp;

void numbers(Hopper* lp) {
    std::mt19937 twister(static_cast<unsigned>(lp->dice));
    int exponent = 0;
    const double sum = std::tgamma(fraction(&lp->dice) + 1) + std::frexp(lp->now, &exponent) + function(lp->now) +
                       std::abs(std::pow(std::complex(lp->now, 1.0), 0.5)) + std::poisson_distribution<>(50)(twister);
    std::array<char, 64> text{};
    double back = 0;
    std::from_chars(text.data(), std::to_chars(text.data(), text.data() + text.size(), sum).ptr, back);
    show(lp, std::to_string(back + std::stod(text.data()) + exponent + rand()));
}

[[gnu::format(printf, 1, 2)]] void log_line(const char* pattern, ...) {
    va_list list;
    va_start(list, pattern);
    std::vprintf(pattern, list);
    va_end(list);
}

void c_texts(Hopper* lp) {
    char line[128];
    std::snprintf(line, sizeof line, "%u,%lu,%s", lp->events, lp->dice, std::getenv("PATH") != nullptr ? "a" : "b");
    unsigned first = 0;
    std::sscanf(line, "%u", &first);
    char* rest = nullptr;
    for (char* word = strtok_r(line, ",", &rest); word != nullptr; word = strtok_r(nullptr, ",", &rest))
        show(lp, std::strtoul(word, nullptr, 10) + std::toupper(*word) + (comparison(word, "a") == 0));
    std::snprintf(line, sizeof line, "%u %u left", first, lp->me);
    show(lp, std::strtok(line, " "));
    std::qsort(line, 3, 1, [](const void* a, const void* b) { return std::memcmp(a, b, 1); });
    const std::time_t time = first * 100'000L;
    std::strftime(line + 3, sizeof line - 3, "%F", std::gmtime(&time));
    const std::unique_ptr<char, void (*)(void*)> copy(strdup(line), std::free);
    log_line("%s %s %s\n", copy.get(), greeting.c_str(), std::strerror(ENOENT));
}

struct Doubling : std::streambuf {
    std::string text;
    int_type overflow(int_type c) override { return text.append(2, static_cast<char>(c)), c; }
};

void streams(Hopper* lp) {
    auto& kept = own<std::stringstream>(lp);
    kept.str({});
    kept.clear();
    kept << std::setw(20) << std::setfill('0') << lp->dice << ' ' << lp->now << ' ' << greeting << std::endl;
    std::string word;
    std::string rest;
    double time = 0;
    std::getline(kept >> word >> time >> std::ws, rest);
    Doubling buffer;
    std::ostream(&buffer) << std::quoted(word) << std::flush;
    std::wostringstream wide;
    wide << time;
    std::cout << buffer.text << rest << wide.str().size() << std::endl;
}

void containers(Hopper* lp) {
    struct State {
        std::multimap<std::string, int> tree;
        std::list<std::string> list;
        std::unordered_map<std::string, int> table;
        std::pmr::unsynchronized_pool_resource pool{std::pmr::new_delete_resource()};
        std::pmr::list<int> pooled{&pool};
    };
    auto& state = own<State>(lp);
    const std::string key = greeting.substr(below(&lp->dice, 20)) + '.';
    if (state.tree.erase(key) == 0) state.tree.emplace(key, 1);
    state.list.push_front(key);
    state.list.sort();
    state.list.resize(5);
    state.pooled.resize(below(&lp->dice, 20));
    std::array<std::byte, 64> room{};
    std::pmr::monotonic_buffer_resource arena(room.data(), room.size());
    const std::pmr::vector<long> scratch(below(&lp->dice, 40), &arena);
    show(lp, state.list.back() + std::to_string(++state.table[key] + state.tree.size() + scratch.size()));
}

struct Shape {
    virtual ~Shape() = default;
    virtual long sides() const { return 0; }
};
struct Named {
    virtual ~Named() = default;
    virtual std::string name() const = 0;
};
struct Square : Shape, Named {
    long sides() const override { return 4; }
    std::string name() const override { return "square"; }
};
Shape* volatile of_main = new Square;

void objects(Hopper* lp) {
    const std::shared_ptr<Shape> shape = lp->dice % 2 == 0 ? std::make_shared<Square>() : std::make_shared<Shape>();
    const std::function<long()> count = [shape] { return shape->sides() + of_main->sides(); };
    try {
        const Named& named = dynamic_cast<Named&>(lp->dice % 3 == 0 ? *of_main : *shape);
        if (lp->dice % 5 == 0) throw std::system_error(ENOENT, std::generic_category(), named.name());
        show(lp, std::to_string(count()) + named.name() + std::to_string(std::stoi(lp->dice % 7 == 0 ? "x" : "1")));
    } catch (const std::exception& failure) {
        show(lp, failure.what());
    }
}

const std::regex digits("([0-9])\\1");

void patterns(Hopper* lp) {
    const std::string text = std::to_string(lp->dice);
    std::smatch found;
    show(lp, std::regex_search(text, found, digits) ? found.str() : (std::filesystem::path("a") / text).string());
}

struct Coroutine {
    ucontext_t outside{};
    ucontext_t inside{};
    long resumed = 0;
    std::array<char, 16384> stack{};
};

void count_resumptions(Coroutine* self) {
    for (long count = 1;; self->resumed = count++) swapcontext(&self->inside, &self->outside);
}

void jumps(Hopper* lp) {
    const bool is_new = lp->own == nullptr;
    auto& coroutine = own<Coroutine>(lp);
    if (is_new) {
        getcontext(&coroutine.inside);
        coroutine.inside.uc_stack = {coroutine.stack.data(), 0, coroutine.stack.size()};
        makecontext(&coroutine.inside, reinterpret_cast<void (*)()>(count_resumptions), 1, &coroutine);
    }
    swapcontext(&coroutine.outside, &coroutine.inside);
    show(lp, own<Coroutine>(lp).resumed);
}

void waits(Hopper* lp) {
    if (lp->events % 10 == 0) usleep(1);
    const auto start = std::chrono::steady_clock::now();
    asm volatile("nop; # nothing" : : : "memory");
    show(lp, std::chrono::steady_clock::now() < start);
}

template <void (*handler)(Hopper*)>
void counted(Hopper* lp) {
    if (WRITES_GLOBAL) ++events;
    handler(lp);
}

}  // namespace

int main(int /*argc*/, char** argv) {
    return run_kind({{"numbers", counted<numbers>},
                     {"c_texts", counted<c_texts>},
                     {"streams", counted<streams>},
                     {"containers", counted<containers>},
                     {"objects", counted<objects>},
                     {"patterns", counted<patterns>},
                     {"jumps", counted<jumps>},
                     {"waits", counted<waits>}},
                    argv[1]);
}
