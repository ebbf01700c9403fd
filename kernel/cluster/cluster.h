// The other ranks, as rank 0 sees them. They only speculate: for all that runs alone, their LPs come back here.
#pragma once

#include <deque>
#include <memory>

#include "kernel/base/system_limits.h"
#include "kernel/cluster/memory_copy.h"
#include "kernel/cluster/orders.h"
#include "kernel/events/pending_set.h"
#include "kernel/globals/write_log.h"
#include "kernel/partition/worker_load.h"

namespace tidemark::kernel {

// Lasts as long as the process.
class Cluster {
public:
    Cluster(std::unique_ptr<Network> network, MemoryCopy& memory_copy);
    // Tells the other ranks to exit.
    ~Cluster();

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
    // How many of this process's were there before `main`.
    unsigned threads_of_mpi() const { return threads_of_mpi_; }
    MemoryCopy& memory_copy() { return memory_copy_; }

private:
    std::unique_ptr<Network> network_;
    MemoryCopy& memory_copy_;
    std::vector<Hello> hellos_;
    unsigned threads_of_mpi_ = threads_in_process() - 1;
    bool warned_ = false;
};

// The other ranks' part in one run, and their pending events while their LPs are here.
class Followers {
public:
    struct RemoteEvents {
        Pool pool;
        PendingSet pending{pool};
    };

    // The output library must be attached. Throws std::runtime_error if the others cannot be invited to it.
    Followers(Cluster& cluster, const World& world, const Binding& binding);
    ~Followers();
    Followers(const Followers&) = delete;
    Followers& operator=(const Followers&) = delete;

    Network& network() { return cluster_.network(); }
    // Hands each rank its LPs, and has it speculate for a phase. That is made longer if it would be short beside this.
    void scatter(const Binding& binding, const Scheduler* scheduler, Phase& phase);
    // Takes them back, and appends what their workers did to shared memory.
    void gather(std::vector<WriteLog*>& write_logs);
    // Has them give their memory back, after their last phase.
    void retire();
    // Appends one for each of their workers.
    void take_worker_loads(std::vector<WorkerLoad>& worker_loads);
    const Counters& counters() const { return counters_; }

    // Rank 1 comes first.
    std::deque<RemoteEvents>& remote_events() { return remote_events_; }
    RemoteEvents& remote_events_of(LpId lp) { return remote_events_[binding_.rank_of(lp) - 1]; }

private:
    Cluster& cluster_;
    const World& world_;
    const Binding& binding_;  // the first; it serves for the ranks of LPs
    std::deque<RemoteEvents> remote_events_;
    std::vector<std::vector<LpId>> lps_;  // by rank
    std::deque<WriteLog> write_logs_;
    Counters counters_;
};

}  // namespace tidemark::kernel
