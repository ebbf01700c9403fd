// Handlers share containers, and blocks that LPs allocated. The argument names the kind.
#define HOP_LOOKAHEAD 0.25

#include <array>
#include <cstdint>
#include <deque>
#include <iostream>
#include <list>
#include <map>
#include <memory>
#include <numeric>
#include <sstream>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "../../programs/hops.h"

namespace {

void show(Hopper* lp, std::uint64_t value) { std::printf("%u %lx\n", lp->me, lp->dice ^= value << 1); }
bool seldom(Hopper* lp) { return lp->events % 64 == 0; }

std::vector<double> samples;
std::deque<std::string> queue;
std::list<unsigned> chain;
std::string journal;

void growing(Hopper* lp) {
    if (seldom(lp)) {
        samples.push_back(lp->now);
        queue.emplace_back(20 + lp->events % 50, 'q');
        chain.push_back(lp->events);
        if (queue.size() > 5) queue.pop_front(), chain.pop_front();
        journal += std::to_string(lp->me);
    }
    if (lp->events % 16 == 1 && !journal.empty()) journal[lp->events % journal.size()] = '*';
    if (lp->events % 100 == 2) std::cout << journal << '\n';
    show(lp, samples.size() + (queue.empty() ? 0 : queue.front().size() + chain.front()));
}

std::map<unsigned, long> tree;
std::unordered_map<unsigned, double> hashed;

void counting(Hopper* lp) {
    ++tree[below(&lp->dice, 12)];
    hashed[below(&lp->dice, 12)] += lp->now;
    if (lp->events % 400 == 0) tree.erase(tree.begin());
    show(lp, tree.size());
}

std::vector<std::uint64_t> filled_by_main(100, 1);
std::shared_ptr<const std::string> counted = std::make_shared<const std::string>("shared by all");

void mains(Hopper* lp) {
    filled_by_main[below(&lp->dice, 100)] += lp->events;
    if (lp->own == nullptr) lp->own = new std::shared_ptr<const std::string>;
    if (seldom(lp)) *static_cast<std::shared_ptr<const std::string>*>(lp->own) = lp->dice % 2 ? counted : nullptr;
    show(lp, filled_by_main[below(&lp->dice, 100)] + static_cast<std::uint64_t>(counted.use_count()));
}

// LP 0 makes a table of rows, and each LP one block.
std::array<std::uint64_t*, 4>* rows = nullptr;
std::array<std::uint64_t*, HOPPERS> mine{};

void publish(Hopper* lp) {
    mine.at(lp->me) = new std::uint64_t[4]{};
    if (lp->me != 0) return;
    rows = new std::array<std::uint64_t*, 4>;
    for (std::uint64_t*& row : *rows) row = new std::uint64_t[8]{lp->dice, 1, 2, 3};
}

std::uint64_t& any_cell(Hopper* lp) {
    std::uint64_t* row = rows->at(below(&lp->dice, 4));
    return row[below(&lp->dice, 8)];
}

void own_blocks(Hopper* lp) { show(lp, mine.at(lp->me)[lp->events % 4] += any_cell(lp)); }
void changed_table(Hopper* lp) { show(lp, ++any_cell(lp)); }
void others_blocks(Hopper* lp) {
    own_blocks(lp);
    if (seldom(lp)) show(lp, mine.at(below(&lp->dice, HOPPERS))[1]);
}
void replaced_blocks(Hopper* lp) {
    own_blocks(lp);
    if (!seldom(lp)) return;
    std::uint64_t*& block = mine.at(below(&lp->dice, HOPPERS));
    delete[] std::exchange(block, new std::uint64_t[4]{block[0], lp->dice});
}

// Events that are replayed must not see the new value.
std::uint64_t setting = 1;

void rare_change(Hopper* lp) {
    if (lp->me == 3 && lp->events == 500) setting = lp->dice;
    show(lp, setting);
}

const std::string greeting = "a string that is too long to lie in its object";
std::map<std::string, unsigned> settings = {{"one", 1}, {"two", 2}};
char name[] = "unchanged";
long events = 0;

struct Mistake {
    long code;
    std::string text;
};

// None of this may run alone, though something else is written.
void only_reading(Hopper* lp) {
    events++;
    std::ostringstream line;
    for (const auto& [key, value] : settings) line << key << value << greeting << name << lp->now;
    std::cout << line.str() << greeting << name << '\n';
    std::fprintf(stdout, "%s %s\n", name, greeting.c_str());
    try {
        if (lp->events % 8 == 0) throw Mistake{lp->events, greeting};
    } catch (Mistake& mistake) {
        show(lp, static_cast<std::uint64_t>(++mistake.code));
    }
}

}  // namespace

int main(int argc, char** argv) {
    const std::map<std::string, void (*)(Hopper*)> kinds = {{"growing", growing},
                                                            {"counting", counting},
                                                            {"mains", mains},
                                                            {"own_blocks", own_blocks},
                                                            {"changed_table", changed_table},
                                                            {"others_blocks", others_blocks},
                                                            {"replaced_blocks", replaced_blocks},
                                                            {"rare_change", rare_change},
                                                            {"only_reading", only_reading}};
    if (argc != 2) return 2;
    on_start = publish;
    const int status = run_hops(kinds.at(argv[1]), 1500);
    std::printf("%a %s %ld\n", std::accumulate(samples.begin(), samples.end(), 0.0), journal.c_str(), events);
    for (const auto& [key, count] : tree) std::printf("%u %ld %a\n", key, count, hashed[key]);
    for (const std::uint64_t* row : *rows) std::printf("%lx\n", std::accumulate(row, row + 8, 0UL));
    for (const std::uint64_t* block : mine) std::printf("%lx\n", std::accumulate(block, block + 4, 0UL));
    std::printf("%lx\n", std::accumulate(filled_by_main.begin(), filled_by_main.end(), 0UL));
    return status;
}
