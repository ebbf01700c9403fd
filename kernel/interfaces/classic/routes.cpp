// Where a classic model can go, given the obstacles, costs or probabilities of its topology.
#include <algorithm>
#include <cmath>

#include "kernel/base/safe_function.h"
#include "kernel/interfaces/classic/region.h"
#include "kernel/interfaces/classic/running.h"
#include "kernel/interfaces/classic/slot.h"
#include "kernel/interfaces/refuse.h"

namespace tidemark::classic {
namespace {

// The values as the running LP sees them.
class Values {
public:
    double at(std::size_t place) const {
        if (region_ != nullptr) {
            const auto changed = region_->changed_values.find(place);
            if (changed != region_->changed_values.end()) return changed->second;
        }
        return topology.first_value(place);
    }

    // What a step costs, which is infinite if it cannot be made.
    double cost(unsigned from, unsigned direction, unsigned to) const {
        const double value = at(topology.place_of_step(from, direction, to));
        if (topology.type() == TOPOLOGY_COSTS) return value;
        const bool is_open = topology.type() == TOPOLOGY_OBSTACLES ? value == 0 : value > 0;
        return is_open ? 1 : Topology::no_link;
    }

    // Calls `visit` with each region that FindReceiver can give, and its weight.
    template <class Take>
    void for_each_choice(unsigned from, Take&& take) const {
        const bool is_weighted = topology.type() == TOPOLOGY_PROBABILITIES;
        if (is_weighted) take(from, at(topology.place_of_staying(from)));
        for (unsigned direction = 0; direction < topology.directions(); ++direction) {
            const unsigned to = topology.neighbour(from, direction);
            if (to == DIRECTION_INVALID || cost(from, direction, to) == Topology::no_link) continue;
            take(to, is_weighted ? at(topology.place_of_step(from, direction, to)) : 1);
        }
    }

private:
    const Region* region_ = running_region();
};

// Dijkstra's search. It is the thread's and not the LP's, whose checkpoints would otherwise grow with the topology.
class Search {
public:
    // The cost of the cheapest path, or -1 if there is none.
    double run(unsigned from, unsigned goal) {
        const Values values;
        const LibraryScope scope;
        reached_.resize(topology.regions());
        frontier_.clear();
        path_.clear();
        ++serial_;
        reach(from, 0, from);
        while (!frontier_.empty()) {
            std::ranges::pop_heap(frontier_, std::greater());
            const auto [cost, region] = frontier_.back();
            frontier_.pop_back();
            if (region == goal) {
                for (unsigned step = goal; step != from; step = reached_[step].previous) path_.push_back(step);
                std::ranges::reverse(path_);
                return cost;
            }
            if (cost > reached_[region].cost) continue;
            for (unsigned direction = 0; direction < topology.directions(); ++direction) {
                const unsigned to = topology.neighbour(region, direction);
                if (to != DIRECTION_INVALID) reach(to, cost + values.cost(region, direction, to), region);
            }
        }
        return -1;
    }

    // Without its start.
    const std::vector<unsigned>& path() const { return path_; }

private:
    struct Reached {
        std::uint64_t serial = 0;  // of the last search that got here
        double cost = 0;
        unsigned previous = 0;
    };

    void reach(unsigned region, double cost, unsigned previous) {
        Reached& known = reached_[region];
        if (cost == Topology::no_link || (known.serial == serial_ && known.cost <= cost)) return;
        known = {serial_, cost, previous};
        frontier_.emplace_back(cost, region);
        std::ranges::push_heap(frontier_, std::greater());
    }

    std::uint64_t serial_ = 0;
    std::vector<Reached> reached_;
    std::vector<std::pair<double, unsigned>> frontier_;
    std::vector<unsigned> path_;
};

Search& search_for(const char* call, unsigned from, unsigned to) {
    if (topology.type() == TOPOLOGY_PROBABILITIES) kernel::refuse("%s needs a topology of obstacles or costs", call);
    if (std::max(from, to) >= topology.regions())
        kernel::refuse("it called %s from %u to %u; there are %u regions", call, from, to, topology.regions());
    const LibraryScope scope;
    thread_local Search search;
    return search;
}

unsigned weighted_neighbour(unsigned from, tidemark::Random& random) {
    const Values values;
    double total = 0;
    values.for_each_choice(from, [&](unsigned /*to*/, double weight) { total += weight; });
    unsigned chosen = topology.type() == TOPOLOGY_PROBABILITIES ? DIRECTION_INVALID : from;
    double left = total * random.uniform();
    values.for_each_choice(from, [&](unsigned to, double weight) {
        if (weight > 0 && left >= 0) chosen = to;
        left -= weight;
    });
    return chosen;
}

}  // namespace
}  // namespace tidemark::classic

using namespace tidemark::classic;

TIDEMARK_SAFE_FUNCTION unsigned(FindReceiver)() {
    auto& executor = tidemark::kernel::Executor::for_call("FindReceiver");
    const unsigned self = index_of(executor.self());
    if (self >= topology.regions()) executor.fail("it called FindReceiver, but is out of the topology");
    tidemark::Random& random = Slot::for_call("FindReceiver").random;
    return topology.is_uniform() ? topology.random_neighbour(self, random) : weighted_neighbour(self, random);
}

TIDEMARK_SAFE_FUNCTION unsigned GetReceiver(unsigned from, direction_t direction, bool reachable) {
    const unsigned to = topology.neighbour(from, direction);
    if (!reachable || to == DIRECTION_INVALID || topology.is_uniform()) return to;
    if (Values().cost(from, direction, to) != Topology::no_link) return to;
    const bool has_detour = topology.type() == TOPOLOGY_COSTS && search_for("GetReceiver", from, to).run(from, to) >= 0;
    return has_detour ? to : DIRECTION_INVALID;
}

TIDEMARK_SAFE_FUNCTION unsigned FindReceiverToward(unsigned to) {
    const unsigned self = index_of(tidemark::kernel::Executor::for_call("FindReceiverToward").self());
    Search& search = search_for("FindReceiverToward", self, to);
    search.run(self, to);
    return search.path().empty() ? DIRECTION_INVALID : search.path().front();
}

TIDEMARK_SAFE_FUNCTION double ComputeMinTour(unsigned from, unsigned to, unsigned* path) {
    Search& search = search_for("ComputeMinTour", from, to);
    const double cost = search.run(from, to);
    for (const unsigned region : search.path()) store(path++, region);
    return cost;
}

TIDEMARK_SAFE_FUNCTION double GetValueTopology(unsigned from, unsigned to) {
    const Region* region = running_region();
    if (topology.type() == TOPOLOGY_PROBABILITIES && topology.can_change() && region != nullptr && region->self != from)
        tidemark::kernel::refuse("it called GetValueTopology for the probabilities of another region, %u", from);
    return Values().at(topology.checked_place("GetValueTopology", from, to));
}
