#include "kernel/interfaces/classic/topology.h"

#include <array>
#include <cmath>
#include <string>

#include "kernel/base/safe_function.h"
#include "kernel/base/usage_error.h"
#include "kernel/interfaces/grid.h"
#include "kernel/interfaces/refuse.h"

namespace tidemark::classic {
namespace {

using kernel::UsageError;
using std::to_string;

void check(const _topology_settings_t& settings, int geometry, unsigned lps) {
    if (settings.type < TOPOLOGY_OBSTACLES || settings.type > TOPOLOGY_PROBABILITIES) {
        throw UsageError("the model's topology has an unknown type, " + to_string(settings.type));
    }
    if (geometry < TOPOLOGY_HEXAGON || geometry > TOPOLOGY_GRAPH) {
        throw UsageError("the model's topology has an unknown default_geometry, " + to_string(geometry));
    }
    if (settings.out_of_topology >= lps) {
        throw UsageError("--lp=" + to_string(lps) + " leaves no region, because the model's out_of_topology is " +
                         to_string(settings.out_of_topology));
    }
}

bool is_grid(int geometry) {
    return geometry == TOPOLOGY_HEXAGON || geometry == TOPOLOGY_SQUARE || geometry == TOPOLOGY_TORUS;
}

}  // namespace

bool Topology::fits(int geometry, unsigned regions) {
    const auto side = static_cast<unsigned>(std::sqrt(regions));
    return !is_grid(geometry) || side * side == regions;
}

Topology::Topology(const _topology_settings_t& settings, unsigned lps)
    : geometry_(settings.default_geometry != 0 ? settings.default_geometry : TOPOLOGY_GRAPH),
      type_(settings.type),
      can_change_(settings.write_enabled),
      regions_(lps - settings.out_of_topology) {
    check(settings, geometry_, lps);
    if (is_grid(geometry_)) side_ = static_cast<unsigned>(std::sqrt(regions_));
    if (fits(geometry_, regions_)) return;
    const auto lps_for = [&](unsigned side) { return to_string(side * side + settings.out_of_topology); };
    throw UsageError("--lp=" + to_string(lps) + ": the model's regions must fill a square grid; try " + lps_for(side_) +
                     " or " + lps_for(side_ + 1));
}

unsigned Topology::directions() const {
    switch (geometry_) {
        case TOPOLOGY_HEXAGON: return 6;
        case TOPOLOGY_SQUARE:
        case TOPOLOGY_TORUS: return 4;
        case TOPOLOGY_BIDRING: return 2;
        case TOPOLOGY_RING: return 1;
        default: return regions_ - 1;
    }
}

unsigned Topology::neighbour(unsigned from, unsigned direction) const {
    if (from >= regions_ || direction >= directions()) return DIRECTION_INVALID;
    if (side_ != 0) return on_grid(from, direction);
    if (geometry_ == TOPOLOGY_RING || geometry_ == TOPOLOGY_BIDRING) {
        return (from + (direction == DIRECTION_E ? 1 : regions_ - 1)) % regions_;
    }
    if (geometry_ == TOPOLOGY_STAR && from != 0 && direction != 0) return DIRECTION_INVALID;
    return direction < from ? direction : direction + 1;  // the other regions, in order
}

unsigned Topology::on_grid(unsigned from, unsigned direction) const {
    using kernel::Grid;
    static constexpr std::array<Grid::Move, 4> on_squares = {{{1, 0}, {-1, 0}, {0, -1}, {0, 1}}};
    static constexpr std::array<Grid::Move, 6> on_hexagons = {{{1, 0}, {-1, 0}, {1, -1}, {-1, 1}, {-1, -1}, {1, 1}}};
    static_assert(static_cast<unsigned>(Grid::outside) == DIRECTION_INVALID);
    if (geometry_ == TOPOLOGY_HEXAGON)
        return static_cast<unsigned>(Grid{Grid::Shape::hexagons, side_, side_}.step(from, on_hexagons[direction]));
    const Grid grid{geometry_ == TOPOLOGY_TORUS ? Grid::Shape::torus : Grid::Shape::squares, side_, side_};
    return static_cast<unsigned>(grid.step(from, on_squares[direction]));
}

unsigned Topology::neighbours(unsigned region) const {
    if (region >= regions_) return 0;
    if (side_ == 0) return geometry_ == TOPOLOGY_STAR && region != 0 ? 1 : directions();
    unsigned count = 0;
    for (unsigned direction = 0; direction < directions(); ++direction)
        count += on_grid(region, direction) != DIRECTION_INVALID ? 1U : 0U;
    return count;
}

unsigned Topology::random_neighbour(unsigned from, tidemark::Random& random) const {
    if (regions_ == 1) return from;
    // Off a grid, the directions that lead somewhere come first. On one, at least a third of them do.
    const unsigned choices = side_ == 0 ? neighbours(from) : directions();
    for (;;) {
        const unsigned found = neighbour(from, random.integer(0U, choices - 1));
        if (found != DIRECTION_INVALID) return found;
    }
}

unsigned Topology::columns() const {
    if (type_ == TOPOLOGY_OBSTACLES) return 1;
    return has_column_per_region() ? regions_ : directions() + (type_ == TOPOLOGY_PROBABILITIES ? 1 : 0);
}

double Topology::first_value(std::size_t place) const {
    if (!values_.empty()) return values_[place];
    if (type_ == TOPOLOGY_OBSTACLES) return 0;
    return type_ == TOPOLOGY_COSTS || place != place_of_staying(static_cast<unsigned>(place / columns())) ? 1 : 0;
}

std::size_t Topology::place_of_step(unsigned from, unsigned direction, unsigned to) const {
    if (type_ == TOPOLOGY_OBSTACLES) return to;
    const unsigned column = has_column_per_region() ? to : direction + (type_ == TOPOLOGY_PROBABILITIES ? 1 : 0);
    return std::size_t{from} * columns() + column;
}

std::size_t Topology::place_of_staying(unsigned from) const {
    return std::size_t{from} * columns() + (has_column_per_region() ? from : 0);
}

TIDEMARK_SAFE_FUNCTION std::size_t Topology::checked_place(const char* call, unsigned row, unsigned column) const {
    if (type_ == TOPOLOGY_OBSTACLES) column = 0;
    if (row >= regions_ || column >= columns()) {
        kernel::refuse("it called %s for value %u of region %u; there are %u regions with %u each", call, column, row,
                       regions_, columns());
    }
    return std::size_t{row} * columns() + column;
}

}  // namespace tidemark::classic
