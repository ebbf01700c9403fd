// Ordinary C and C++ in handlers. The argument names the kind.
#include <error.h>
#include <malloc.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <deque>
#include <fstream>
#include <functional>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <numeric>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>

#include "hops.h"

namespace {

template <class State>
State& own(Hopper* lp) {
    if (lp->own == nullptr) lp->own = new State();
    return *static_cast<State*>(lp->own);
}

void show(Hopper* lp, const std::string& text) { std::printf("%.6f %u %s\n", lp->now, lp->me, text.c_str()); }
// True for a few events of a run, so that a call which must run alone leaves most of it speculative.
bool seldom(Hopper* lp) { return lp->events % 100 == 0; }

void containers(Hopper* lp) {
    struct State {
        std::deque<std::string> queue;
        std::map<unsigned, std::shared_ptr<std::vector<int>>> tree;
        std::unordered_map<unsigned, std::function<std::size_t()>> table;
    };
    auto& state = own<State>(lp);
    const unsigned key = below(&lp->dice, 50);
    state.queue.emplace_back(key, static_cast<char>('a' + key % 26));
    if (key % 3 == 0) state.queue.pop_front();
    if (state.tree.erase(key) == 0) state.tree[key] = std::make_shared<std::vector<int>>(key, 1);
    state.table[key] = [text = std::string(key, 'x')] { return text.size(); };
    std::ostringstream line;
    line << (state.queue.empty() ? "" : state.queue.front()) << ' ' << state.tree.size() << ' '
         << state.table.begin()->second();
    show(lp, line.str());
}

void large_state(Hopper* lp) {
    auto& words = own<std::vector<std::uint64_t>>(lp);
    words.resize((std::size_t{1} << 18) + lp->events);
    for (int i = 0; i < 50; ++i) {
        std::uint64_t& word = words[below(&lp->dice, 1U << 18) & ~0xFFFU];
        word += lp->dice >> 9;
        lp->dice += word;
    }
    show(lp, std::to_string(lp->dice));
}

void c_allocation(Hopper* lp) {
    struct State {
        std::array<char*, 4> texts;
    };
    char*& text = own<State>(lp).texts.at(below(&lp->dice, 4));
    if (text != nullptr) show(lp, text);
    std::free(text);
    const std::string word = std::to_string(lp->dice);
    const std::size_t boundary = std::size_t{16} << below(&lp->dice, 8);
    void* aligned = nullptr;
    switch (below(&lp->dice, 6)) {
        case 0: text = strdup(word.c_str()); return;
        case 1: text = strndup(word.c_str(), 5); return;
        case 2: lp->dice += static_cast<unsigned>(asprintf(&text, "%s/%u", word.c_str(), lp->events)); return;
        case 3: aligned = std::aligned_alloc(boundary, 2 * boundary); break;
        case 4: aligned = memalign(boundary, 32); break;
        default: lp->dice += static_cast<unsigned>(posix_memalign(&aligned, boundary, 32));
    }
    text = static_cast<char*>(aligned);
    std::snprintf(text, 32, "%zu %s", reinterpret_cast<std::uintptr_t>(aligned) % boundary, word.c_str());
}

void exceptions(Hopper* lp) {
    try {
        const auto guard = std::make_unique<std::string>(100, 'g');
        if (below(&lp->dice, 2) == 0) throw std::runtime_error("thrown with " + std::to_string(lp->dice));
        show(lp, std::to_string(std::vector<int>(3).at(below(&lp->dice, 6))));
    } catch (const std::exception& failure) {
        show(lp, failure.what());
    }
}

void statics(Hopper* lp) {
    show(lp, std::to_string(lp->dice));
    if (lp->events < 50) return;
    static const std::vector<std::string> table = [&] {
        show(lp, "builds the table");
        return std::vector<std::string>(100, "built by " + std::to_string(lp->dice));
    }();
    show(lp, table.at(below(&lp->dice, 100)));
}

void standard_streams(Hopper* lp) {
    std::cout << std::setw(12) << lp->now << " lp " << lp->me << ' ' << std::hex << lp->dice << std::dec << '\n';
    std::printf("between ");
    std::cout << std::string(below(&lp->dice, 5), '*') << std::endl;
    if (below(&lp->dice, 4) == 0) std::cerr << "cerr " << lp->events << '\n';
    if (below(&lp->dice, 4) == 0) std::clog << "clog " << lp->now << '\n';
    if (seldom(lp)) std::cout << std::setprecision(static_cast<int>(below(&lp->dice, 9))) << std::setfill('.');
}

// One stream is kept open, and others are opened for a moment.
void file_streams(Hopper* lp) {
    auto& file = own<std::ofstream>(lp);
    if (!file.is_open()) file.open("lp-" + std::to_string(lp->me));
    file << lp->now << ' ' << lp->dice << '\n';
    if (lp->events % 150 == 0) file.flush();
    if (lp->events == 450) file.close(), file.open("later-" + std::to_string(lp->me));
    if (seldom(lp)) std::ofstream("all", std::ios::app) << lp->me << ' ' << lp->dice << std::endl;
    show(lp, std::to_string(lp->dice));
}

FILE* input = nullptr;

void reading(Hopper* lp) {
    struct Line {
        char* text;
        std::size_t capacity;
    };
    auto& line = own<Line>(lp);
    if (seldom(lp)) {
        lp->dice += static_cast<unsigned>(getline(&line.text, &line.capacity, input));
        std::ifstream again("input");
        for (std::string word; again >> word;) lp->dice += word.size();
    }
    show(lp, line.text != nullptr ? line.text : std::to_string(lp->dice));
}

FILE* output = nullptr;

void seeking(Hopper* lp) {
    std::fprintf(output, "%u wrote %lu\n", lp->me, lp->dice);
    if (!seldom(lp)) return;
    const long size = std::ftell(output);
    std::rewind(output);
    std::fprintf(output, "%10ld", size);
    std::fseek(output, 0, SEEK_END);
    std::fflush(stdout);
    dprintf(STDOUT_FILENO, "%ld bytes\n", size);
}

std::ofstream global_file;
std::ifstream global_input;
std::ostringstream global_text;
std::vector<std::ofstream> files_of_main;

void shared_streams(Hopper* lp) {
    show(lp, std::to_string(lp->dice));
    if (lp->events < 400) return;
    static std::ofstream static_file("static");
    if (!global_file.is_open()) global_file.open("global", std::ios::app);
    std::string word;
    switch (below(&lp->dice, 6)) {
        case 0: global_file << std::setw(20) << std::hex << lp->dice << std::dec << ' ' << lp->events << '\n'; break;
        case 1: static_file << lp->now << '\n'; break;
        case 2: files_of_main.at(lp->me) << lp->now << '\n'; break;
        case 3: global_text << lp->dice << '\n'; break;
        case 4: global_input >> word, show(lp, word); break;
        default: global_file.close();
    }
}

struct Thousands : std::numpunct<char> {
    std::string do_grouping() const override { return "\3"; }
};

void locales(Hopper* lp) {
    std::ostringstream text;
    text << lp->dice;
    show(lp, text.str());
}

void locks(Hopper* lp) {
    static std::mutex mutex;
    static std::once_flag once;
    static std::uint64_t total = 0;
    static const std::string* first = nullptr;
    if (lp->events < 50) return show(lp, std::to_string(lp->dice));
    std::call_once(once, [&] { first = new std::string("the first was " + std::to_string(lp->dice)); });
    show(lp, *first);
    if (!seldom(lp)) return;
    const std::scoped_lock lock(mutex);
    std::ofstream("total", std::ios::app) << (total += lp->dice) << '\n';
}

// Calls for which the C library keeps something between one event and the next.
void library_state(Hopper* lp) {
    std::string words = std::to_string(lp->dice);
    for (char* word = std::strtok(words.data(), "05"); word != nullptr; word = std::strtok(nullptr, "05"))
        show(lp, word);
    const std::time_t time = below(&lp->dice, 2000000000);
    show(lp, std::asctime(std::gmtime(&time)));
    show(lp, std::getenv("LAST"));
    if (lp->events != 400) return;
    switch (lp->me % 4) {
        case 0: return show(lp, std::to_string(getc_unlocked(input)));
        case 1: return static_cast<void>(setenv("LAST", words.c_str(), 1));
        case 2: return static_cast<void>(std::atexit([] { std::puts("at exit"); }));
        default: return error(0, ENOENT, "LP %u", lp->me);
    }
}

// More than the soft limit that the test sets.
void many_files(Hopper* lp) {
    if (lp->events > 20) return;
    std::fprintf(std::fopen(("many-" + std::to_string(lp->dice)).c_str(), "w"), "%u\n", lp->me);
}

void other_process(Hopper* lp) {
    show(lp, std::to_string(lp->dice));
    if (lp->me == 0 && seldom(lp)) lp->dice += static_cast<unsigned>(std::system("echo from a child"));
}

}  // namespace

int main(int argc, char** argv) {
    const std::map<std::string, void (*)(Hopper*)> kinds = {
        {"containers", containers},         {"large_state", large_state}, {"c_allocation", c_allocation},
        {"exceptions", exceptions},         {"statics", statics},         {"standard_streams", standard_streams},
        {"file_streams", file_streams},     {"reading", reading},         {"seeking", seeking},
        {"shared_streams", shared_streams}, {"locales", locales},         {"locks", locks},
        {"library_state", library_state},   {"many_files", many_files},   {"other_process", other_process}};
    if (argc != 2) return 2;
    {
        std::ofstream lines("input");
        for (std::size_t i = 0; i < 100; ++i) lines << "line " << std::string(7 * i, '-') << '\n';
    }
    input = std::fopen("input", "r");
    output = std::fopen("output", "w");
    const auto kind = kinds.at(argv[1]);
    if (kind == shared_streams) {
        global_input.open("input");
        for (unsigned lp = 0; lp < HOPPERS; ++lp) files_of_main.emplace_back("main-" + std::to_string(lp));
    }
    if (kind == locales) std::locale::global(std::locale(std::locale(), new Thousands));
    if (kind == library_state) {
        setenv("LAST", "none", 1);
        std::ungetc(std::getc(input), input);  // fills its buffer
        error_print_progname = [] {};
    }
    std::cout << std::fixed << "before\n";
    const int status = run_hops(kind, 500);
    std::cout << std::setw(12) << 1.0 / 3 << " after\n" << global_text.str();
    return status;
}
