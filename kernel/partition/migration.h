// Chooses the few groups of LPs that move between ranks, to even out memory or load. No clock is read here.
#pragma once

#include <random>
#include <span>

#include "kernel/partition/groups.h"
#include "kernel/partition/worker_load.h"

namespace tidemark::kernel {

struct GroupState {
    std::uint32_t rank = 0;
    std::uint64_t bytes = 0;
    bool must_stay = false;
};

struct RankCapacity {
    std::uint32_t threads = 1;
    std::uint64_t memory = UINT64_MAX;
};

struct Move {
    GroupId group;
    std::uint32_t from;
    std::uint32_t to;
};

// Relieves the ranks that are near their limit, and unless `only_near_limit` those that hold far more than their share.
std::vector<Move> even_out_memory(std::vector<GroupState> groups, std::span<const RankCapacity> ranks,
                                  bool only_near_limit);
// As a test of the engine.
std::vector<Move> move_at_random(std::vector<GroupState> groups, std::uint32_t ranks, std::mt19937_64& dice);

// The binding after the moves. The LPs of each go round the active workers of their new rank.
Binding after_moves(const Binding& binding, const Groups& groups, std::span<const Move> moves);

class LoadBalancer {
public:
    // Takes the samples of a period.
    void observe(const Groups& groups, std::span<const WorkerLoad> worker_loads);
    // After `observe`. There are none until one rank has been the busiest by far for some periods, and none that would
    // take longer than they would have saved in the run's `seconds` so far.
    std::vector<Move> moves(std::vector<GroupState> groups, std::span<const RankCapacity> ranks, double seconds);

private:
    std::vector<double> loads_;  // by group; each period counts half as much as the next
    std::uint32_t busiest_ = 0;
    unsigned periods_busiest_ = 0;
};

}  // namespace tidemark::kernel
