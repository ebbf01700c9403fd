// The functions of <ROOT-Sim/topology.h>.
#include <ROOT-Sim/topology.h>

#include <algorithm>
#include <array>
#include <cstdarg>
#include <vector>

#include "kernel/interfaces/grid.h"
#include "kernel/interfaces/refuse.h"
#include "kernel/interfaces/rootsim3.h"

using tidemark::kernel::Grid;
using tidemark::kernel::refuse;
using tidemark::kernel::topology_uniform;

struct topology {
    struct Link {
        lp_id_t to;
        double probability;
        void* data;
    };

    topology_geometry geometry;
    lp_id_t regions;
    Grid grid;
    std::vector<std::vector<Link>> links;  // of a graph, by the region that they leave

    void check(lp_id_t region, const char* function) const {
        if (region >= regions)
            refuse("%s: the topology has no region %lu, but 0 to %lu", function, region, regions - 1);
    }

    // Null if there is none.
    Link* link(lp_id_t from, lp_id_t to) {
        if (from >= links.size()) return nullptr;
        const auto found = std::ranges::find(links[from], to, &Link::to);
        return found != links[from].end() ? &*found : nullptr;
    }

    lp_id_t toward(lp_id_t from, topology_direction direction) const {
        constexpr std::array<Grid::Move, DIRECTION_RANDOM> moves = {
            {{1, 0}, {-1, 0}, {0, -1}, {0, 1}, {1, -1}, {-1, 1}, {-1, -1}, {1, 1}}};
        const bool is_in_row = direction <= DIRECTION_W;
        bool exists = false;
        if (geometry == TOPOLOGY_HEXAGON)
            exists = is_in_row || (direction >= DIRECTION_NE && direction <= DIRECTION_SE);
        if (geometry == TOPOLOGY_SQUARE || geometry == TOPOLOGY_TORUS) exists = direction <= DIRECTION_S;
        if (geometry == TOPOLOGY_BIDRING) exists = is_in_row;
        if (geometry == TOPOLOGY_RING) exists = direction == DIRECTION_E;
        return exists ? grid.step(from, moves[direction]) : INVALID_DIRECTION;
    }

    // Calls `visit` with each neighbour, in the order of GetAllReceivers.
    template <class Visit>
    void for_each_neighbour(lp_id_t from, Visit&& visit) const {
        if (geometry == TOPOLOGY_GRAPH) {
            for (const Link& one : links[from]) visit(one.to);
        } else if (geometry == TOPOLOGY_STAR && from != 0) {
            visit(0);
        } else if (leads_to_all(from)) {
            for (lp_id_t other = 0; other + 1 < regions; ++other) visit(other < from ? other : other + 1);
        } else {
            for (const topology_direction direction : {DIRECTION_E, DIRECTION_W, DIRECTION_N, DIRECTION_S, DIRECTION_NE,
                                                       DIRECTION_NW, DIRECTION_SE, DIRECTION_SW}) {
                if (const lp_id_t to = toward(from, direction); to != INVALID_DIRECTION) visit(to);
            }
        }
    }
    bool leads_to_all(lp_id_t from) const {
        return geometry == TOPOLOGY_FCMESH || (geometry == TOPOLOGY_STAR && from == 0);
    }

    lp_id_t by_probability(lp_id_t from) const {
        double total = 0;
        for (const Link& one : links[from]) total += one.probability;
        double left = total * topology_uniform();
        lp_id_t chosen = INVALID_DIRECTION;
        for (const Link& one : links[from]) {
            if (one.probability > 0 && left >= 0) chosen = one.to;
            left -= one.probability;
        }
        return chosen;
    }

    lp_id_t at_random(lp_id_t from) {
        if (geometry == TOPOLOGY_GRAPH) return by_probability(from);
        const lp_id_t count = CountDirections(this, from);
        if (count == 0) return INVALID_DIRECTION;
        auto index = static_cast<lp_id_t>(topology_uniform() * static_cast<double>(count));
        if (leads_to_all(from)) return index < from ? index : index + 1;
        lp_id_t chosen = INVALID_DIRECTION;
        for_each_neighbour(from, [&](lp_id_t to) { chosen = index-- == 0 ? to : chosen; });
        return chosen;
    }
};

topology* vInitializeTopology(topology_geometry geometry, int sizes, ...) {
    if (geometry < TOPOLOGY_HEXAGON || geometry > TOPOLOGY_GRAPH) return nullptr;
    if (sizes != (geometry <= TOPOLOGY_TORUS ? 2 : 1)) return nullptr;
    va_list values;
    va_start(values, sizes);
    const unsigned height = sizes == 2 ? va_arg(values, unsigned) : 1;
    const unsigned width = va_arg(values, unsigned);
    va_end(values);
    if (height == 0 || width == 0) return nullptr;
    // A ring is a torus of one row.
    const Grid::Shape shape = geometry == TOPOLOGY_HEXAGON  ? Grid::Shape::hexagons
                              : geometry == TOPOLOGY_SQUARE ? Grid::Shape::squares
                                                            : Grid::Shape::torus;
    auto* made = new topology{geometry, lp_id_t{height} * width, {shape, width, height}, {}};
    if (geometry == TOPOLOGY_GRAPH) made->links.resize(width);
    return made;
}

void ReleaseTopology(topology* map) { delete map; }

lp_id_t CountRegions(topology* map) { return map->regions; }

lp_id_t CountDirections(topology* map, lp_id_t from) {
    map->check(from, "CountDirections");
    if (map->leads_to_all(from)) return map->regions - 1;
    lp_id_t count = 0;
    map->for_each_neighbour(from, [&](lp_id_t /*to*/) { ++count; });
    return count;
}

lp_id_t GetReceiver(topology* map, lp_id_t from, topology_direction direction) {
    if (from >= map->regions) return INVALID_DIRECTION;
    return direction == DIRECTION_RANDOM ? map->at_random(from) : map->toward(from, direction);
}

void GetAllReceivers(topology* map, lp_id_t from, lp_id_t* receivers) {
    map->check(from, "GetAllReceivers");
    map->for_each_neighbour(from, [&](lp_id_t to) { *receivers++ = to; });
}

bool IsNeighbor(topology* map, lp_id_t from, lp_id_t to) {
    if (from >= map->regions || to >= map->regions) return false;
    if (map->leads_to_all(from)) return map->geometry == TOPOLOGY_FCMESH || to != from;
    bool found = false;
    map->for_each_neighbour(from, [&](lp_id_t neighbour) { found |= neighbour == to; });
    return found;
}

lp_id_t CountSources(topology* map, lp_id_t to) {
    lp_id_t count = 0;
    for (lp_id_t from = 0; from < map->links.size(); ++from) count += map->link(from, to) != nullptr ? 1U : 0U;
    return count;
}

void GetAllSources(topology* map, lp_id_t to, lp_id_t* sources) {
    for (lp_id_t from = 0; from < map->links.size(); ++from) {
        if (map->link(from, to) != nullptr) *sources++ = from;
    }
}

bool AddTopologyLink(topology* map, lp_id_t from, lp_id_t to, double probability) {
    if (map->geometry != TOPOLOGY_GRAPH || !(probability >= 0 && probability <= 1)) return false;
    map->check(std::max(from, to), "AddTopologyLink");
    topology::Link* link = map->link(from, to);
    (link != nullptr ? *link : map->links[from].emplace_back(topology::Link{to, 0, nullptr})).probability = probability;
    return true;
}

bool NormalizeLinkProbabilities(topology* map) {
    for (std::vector<topology::Link>& leaving : map->links) {
        for (topology::Link& link : leaving) link.probability = 1 / static_cast<double>(leaving.size());
    }
    return map->geometry == TOPOLOGY_GRAPH;
}

bool SetTopologyLinkData(topology* map, lp_id_t from, lp_id_t to, void* data) {
    topology::Link* link = map->link(from, to);
    if (link != nullptr) link->data = data;
    return link != nullptr;
}

void* GetTopologyLinkData(topology* map, lp_id_t from, lp_id_t to) {
    const topology::Link* link = map->link(from, to);
    return link != nullptr ? link->data : nullptr;
}
