// The other ranks, as rank 0 sees them. They only speculate: for all that runs alone, their LPs come back here.
#pragma once

#include <deque>
#include <memory>

#include "kernel/events/pending_set.h"
#include "kernel/globals/ledger.h"
#include "kernel/network/mirror.h"
#include "kernel/network/orders.h"
#include "kernel/partition/effort.h"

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
    // For each rank: `wanted`, or if that is 0 its share of the cores. With a budget of `cores` for each node, as many
    // as it could come to have. Throws UsageError if that leaves a rank with none.
    std::vector<std::uint32_t> threads(unsigned wanted, unsigned cores) const;
    // For each rank, numbered from 0.
    std::vector<std::uint32_t> nodes() const;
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
    Followers(Cluster& cluster, const World& world, const Binding& binding);
    ~Followers();
    Followers(const Followers&) = delete;
    Followers& operator=(const Followers&) = delete;

    Network& network() { return cluster_.network(); }
    // Hands each rank its LPs, and has it speculate for a turn. That is made longer if it would be short beside this.
    void scatter(const Binding& binding, const Scheduler* scheduler, Turn& turn);
    // Takes them back, and appends what their workers did to shared memory.
    void gather(std::vector<Ledger*>& ledgers);
    // Has them give their memory back, after their last turn.
    void retire();
    // Appends one for each of their workers.
    void take_efforts(std::vector<Effort>& efforts);
    const Tally& tally() const { return tally_; }

    // Rank 1 comes first.
    std::deque<Guest>& guests() { return guests_; }
    Guest& guest_of(LpId lp) { return guests_[binding_.rank_of(lp) - 1]; }

private:
    Cluster& cluster_;
    const World& world_;
    const Binding& binding_;  // the first; it serves for the ranks of LPs
    std::deque<Guest> guests_;
    std::vector<std::vector<LpId>> lps_;  // by rank
    std::deque<Ledger> ledgers_;
    Tally tally_;
};

}  // namespace tidemark::kernel
