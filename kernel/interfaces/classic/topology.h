// Which regions of a classic model are neighbours.
#pragma once

#include <tidemark/classic/ROOT-Sim.h>

#include <tidemark/random.hpp>

namespace tidemark::classic {

// Regions are the first LPs. A grid is numbered row by row from its north-west corner.
class Topology {
public:
    constexpr Topology() = default;
    // Throws kernel::UsageError.
    Topology(const _topology_settings_t& settings, unsigned lps);

    unsigned regions() const { return regions_; }
    unsigned directions() const;
    // DIRECTION_INVALID if there is none.
    unsigned neighbour(unsigned from, unsigned direction) const;
    // How many directions lead somewhere.
    unsigned neighbours(unsigned region) const;
    // A region without neighbours gets itself.
    unsigned random_neighbour(unsigned from, tidemark::Random& random) const;

private:
    unsigned on_grid(unsigned from, unsigned direction) const;

    int geometry_ = TOPOLOGY_GRAPH;
    unsigned regions_ = 0;
    unsigned side_ = 0;  // of a grid
};

}  // namespace tidemark::classic
