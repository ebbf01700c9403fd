// Which regions of a classic model are neighbours, and the values with which its topology starts.
#pragma once

#include <tidemark/classic/ROOT-Sim.h>

#include <limits>
#include <tidemark/random.hpp>
#include <vector>

namespace tidemark::classic {

// Regions are the first LPs. A grid is numbered row by row from its north-west corner.
class Topology {
public:
    static constexpr double no_link = std::numeric_limits<double>::infinity();  // as a cost

    constexpr Topology() = default;
    // Throws kernel::UsageError.
    Topology(const _topology_settings_t& settings, unsigned lps);

    // Whether the geometry can have this many regions.
    static bool fits(int geometry, unsigned regions);

    int geometry() const { return geometry_; }
    int type() const { return type_; }
    bool can_change() const { return can_change_; }
    // Whether every step is always like every other.
    bool is_uniform() const { return values_.empty() && !can_change_; }
    unsigned regions() const { return regions_; }
    unsigned directions() const;
    // DIRECTION_INVALID if there is none.
    unsigned neighbour(unsigned from, unsigned direction) const;
    // How many directions lead somewhere.
    unsigned neighbours(unsigned region) const;
    // A region without neighbours gets itself.
    unsigned random_neighbour(unsigned from, tidemark::Random& random) const;

    // The values are a table, with a row for each region. A column is a direction, or in a graph or a star a region.
    bool has_column_per_region() const { return geometry_ == TOPOLOGY_GRAPH || geometry_ == TOPOLOGY_STAR; }
    unsigned columns() const;
    void set_values(std::vector<double> values) { values_ = std::move(values); }
    double first_value(std::size_t place) const;
    std::size_t place_of_step(unsigned from, unsigned direction, unsigned to) const;
    std::size_t place_of_staying(unsigned from) const;  // among probabilities
    // For a row and a column that the model gave to `call`.
    std::size_t checked_place(const char* call, unsigned row, unsigned column) const;

private:
    unsigned on_grid(unsigned from, unsigned direction) const;

    int geometry_ = TOPOLOGY_GRAPH;
    int type_ = TOPOLOGY_OBSTACLES;
    bool can_change_ = false;
    unsigned regions_ = 0;
    unsigned side_ = 0;           // of a grid
    std::vector<double> values_;  // empty unless a file gave them
};

}  // namespace tidemark::classic
