// The other ranks, as rank 0 sees them. They only speculate: for all that runs alone, their LPs come back here.
#pragma once

#include <deque>
#include <memory>

#include "kernel/events/pending_set.h"
#include "kernel/network/mirror.h"
#include "kernel/network/orders.h"

namespace tidemark::kernel {

// Lasts as long as the process.
class Cluster {
public:
    Cluster(std::unique_ptr<Network> network, Mirror& mirror);
    // Sends the other ranks home.
    ~Cluster();
    Cluster(const Cluster&) = delete;
    Cluster& operator=(const Cluster&) = delete;

    // Null unless this is rank 0 of several.
    static Cluster* instance;

    // If not, it says why, once.
    bool usable();
    // For each rank: `wanted`, or if that is 0 its share of the cores.
    std::vector<std::uint32_t> threads(unsigned wanted) const;
    bool spans_nodes() const;
    Network& network() { return *network_; }
    Mirror& mirror() { return mirror_; }

private:
    std::unique_ptr<Network> network_;
    Mirror& mirror_;
    std::vector<Hello> hellos_;
    bool warned_ = false;
};

// The other ranks' part in one run, and their pending events while their LPs are here.
class Followers {
public:
    struct Guest {
        Pool pool;
        PendingSet pending{pool};
    };

    // The output library must be attached. Throws std::runtime_error if the others cannot be invited to it.
    Followers(Cluster& cluster, const World& world, const Binding& binding, Scheduler scheduler);
    ~Followers();
    Followers(const Followers&) = delete;
    Followers& operator=(const Followers&) = delete;

    Network& network() { return cluster_.network(); }
    // Hands each rank its LPs, and has it speculate up to `horizon`.
    void scatter(double horizon);
    // Takes them back. Returns the time of the last event that they have committed.
    double gather();
    const Tally& tally() const { return tally_; }

    // Rank 1 comes first.
    std::deque<Guest>& guests() { return guests_; }
    Guest& guest_of(LpId lp) { return guests_[binding_.rank_of(lp) - 1]; }

private:
    Cluster& cluster_;
    const World& world_;
    const Binding& binding_;
    const Scheduler scheduler_;
    std::deque<Guest> guests_;
    std::vector<std::vector<LpId>> lps_;  // by rank
    Tally tally_;
};

}  // namespace tidemark::kernel
