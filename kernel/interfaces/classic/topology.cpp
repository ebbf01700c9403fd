#include "kernel/interfaces/classic/topology.h"

#include <array>
#include <cmath>
#include <string>

#include "kernel/base/usage_error.h"

namespace tidemark::classic {
namespace {

using kernel::UsageError;
using std::to_string;

void check(const _topology_settings_t& settings, int geometry, unsigned lps) {
    if (settings.topology_path != nullptr) {
        throw UsageError(std::string("topology files are not offered yet, and the model's topology_path is ") +
                         settings.topology_path);
    }
    if (settings.type == TOPOLOGY_COSTS) {
        throw UsageError("path costs are not offered yet, and the model's topology has the type TOPOLOGY_COSTS");
    }
    if (settings.type != TOPOLOGY_OBSTACLES && settings.type != TOPOLOGY_PROBABILITIES) {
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

}  // namespace

Topology::Topology(const _topology_settings_t& settings, unsigned lps)
    : geometry_(settings.default_geometry != 0 ? settings.default_geometry : TOPOLOGY_GRAPH),
      regions_(lps - settings.out_of_topology) {
    check(settings, geometry_, lps);
    if (geometry_ != TOPOLOGY_HEXAGON && geometry_ != TOPOLOGY_SQUARE && geometry_ != TOPOLOGY_TORUS) return;
    side_ = static_cast<unsigned>(std::sqrt(regions_));
    if (side_ * side_ == regions_) return;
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
    struct Move {
        int east, south;
    };
    static constexpr std::array<Move, 6> moves = {{{1, 0}, {-1, 0}, {0, -1}, {0, 1}, {0, -1}, {0, 1}}};
    const auto side = static_cast<int>(side_);
    const auto row = static_cast<int>(from / side_);
    int x = static_cast<int>(from % side_) + moves[direction].east;
    int y = row + moves[direction].south;
    if (geometry_ == TOPOLOGY_HEXAGON && y != row) {  // Odd rows lie half a cell to the east.
        x += row % 2 - (direction == DIRECTION_NW || direction == DIRECTION_SW ? 1 : 0);
    }
    if (geometry_ == TOPOLOGY_TORUS) {
        x = (x + side) % side;
        y = (y + side) % side;
    }
    if (x < 0 || x >= side || y < 0 || y >= side) return DIRECTION_INVALID;
    return static_cast<unsigned>(y * side + x);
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

}  // namespace tidemark::classic
