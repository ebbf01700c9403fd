// The roads between locations: a small world, as Watts and Strogatz build it.
#pragma once

#include <algorithm>
#include <tidemark/tidemark.hpp>
#include <vector>

namespace epidemic {

// The neighbours of each location.
using Network = std::vector<std::vector<tidemark::LpId>>;

// A ring on which each location is linked to the `reach` next on either side. Each link then has its far end moved to
// a random location with probability `rewiring`, unless that would link a pair twice or a location to itself.
inline Network small_world(tidemark::LpId locations, unsigned reach, double rewiring, tidemark::Random random) {
    Network network(locations);
    const auto link = [&](tidemark::LpId from, tidemark::LpId to) {
        if (from == to || std::ranges::find(network[from], to) != network[from].end()) return false;
        network[from].push_back(to);
        network[to].push_back(from);
        return true;
    };
    for (unsigned step = 1; step <= std::min(reach, locations / 2); ++step) {
        for (tidemark::LpId from = 0; from < locations; ++from) {
            const bool moved = random.bernoulli(rewiring) && link(from, random.integer(0U, locations - 1));
            if (!moved) link(from, (from + step) % locations);
        }
    }
    return network;
}

}  // namespace epidemic
