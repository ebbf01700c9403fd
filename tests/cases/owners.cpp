// Cases in which the memory of a standard container changes its owner.
#include <array>
#include <map>
#include <sstream>
#include <unordered_map>

#include "ticker.h"

namespace {

std::map<int, int> board;

struct MapSwap {
    std::map<int, int> mine;

    void act(const Tick& tick, tidemark::Context& sim) {
        mine[sim.random().integer(0, 999)] = tick.hops;
        if (is_due(tick)) board.swap(mine);
        long sum = 0;
        for (const auto& entry : mine) sum += entry.first;
        std::printf("%ld\n", sum);
    }
};

std::unordered_map<int, int> merged;

// In libstdc++, the const function that decides whether to rehash writes a mutable member of the table.
struct HashMerge {
    void act(const Tick& tick, tidemark::Context& sim) {
        if (is_due(tick)) {
            std::unordered_map<int, int> mine;
            for (int i = 0; i < 5; ++i) mine[sim.random().integer(0, 9999)] = tick.hops;
            merged.merge(mine);
        }
        std::printf("%zu\n", merged.bucket_count());
    }
};

std::array<std::string, 16> names;

struct StringFromMain {
    std::string name;

    void start(tidemark::Context& sim) { name = std::move(names.at(sim.self())); }
    void act(const Tick& tick, tidemark::Context&) {
        std::puts(name.c_str());
        if (is_due(tick)) std::istringstream(std::to_string(tick.hops)) >> name;
    }
};

}  // namespace

int main(int argc, char** argv) {
    for (std::string& name : names) name.assign(50, 'x');
    if (case_name(argc, argv) == "map_swap") return run_case<MapSwap>(argc, argv);
    if (case_name(argc, argv) == "hash_merge") return run_case<HashMerge>(argc, argv);
    if (case_name(argc, argv) == "string_from_main") return run_case<StringFromMain>(argc, argv);
    return 2;
}
