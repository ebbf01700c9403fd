// Rank 0's part in a run on several ranks: it has them all speculate, make a pass, or hand groups of LPs to each other.
#pragma once

#include <deque>

#include "kernel/cluster/cluster.h"
#include "kernel/cluster/remote_lps.h"

namespace tidemark::kernel {

// What handlers that ran alone have changed for the workers, besides shared memory.
struct SharedChanges {
    std::vector<Extent> constants;  // of LP heaps
    bool ends_intervals = false;
};

class Coordinator {
public:
    // `binding` must outlive it, and is the worker pool's whenever a function here is called, but for `migrate`.
    // `groups` is null unless the run can be saved.
    Coordinator(Cluster& cluster, const World& world, WorkerPool& worker_pool, const Binding& binding,
                const Scheduler* scheduler, const Groups* groups);

    RemoteLps& remote() { return remote_; }
    const Groups& groups() const { return groups_; }

    // These two surround rank 0's own part of a phase, which is made longer if it would be short beside the first.
    void begin_phase(const Scheduler* scheduler, const SharedChanges& changes, Phase& phase);
    // It appends what the other ranks' workers did to shared memory.
    void end_phase(std::vector<WriteLog*>& write_logs);
    // The same two for a pass. The first returns the LP before which all calls stand.
    std::uint32_t make_pass(const Pass& pass, std::uint32_t first, const SharedChanges& changes);
    bool end_pass(std::vector<WriteLog*>& write_logs);

    // The binding already has these moves.
    void migrate(std::span<const Move> moves, const Scheduler* scheduler);
    std::vector<RankCapacity> capacities() const;

    // Gives back all that is borrowed, and has every rank report.
    void take_reports(bool foresees_copies);
    // No phase follows.
    void retire();
    // After finalisation. `may_be_reached` is as for the Pager.
    void end_run(bool may_be_reached);

    // Of the other ranks.
    Counters counters() const;
    // Appends one for each of their workers.
    void take_worker_loads(std::vector<WorkerLoad>& worker_loads);

private:
    void broadcast_setup(const SharedChanges& changes, const void* files = nullptr);
    void read_write_logs(Unpacker& in, std::vector<WriteLog*>& write_logs);
    void read_reports(bool foresees_copies);

    CountedNetwork& network_;
    MemoryCopy& memory_copy_;
    Pager& pager_;
    const World& world_;
    const Binding& binding_;
    const Scheduler* scheduler_;  // the last that the others were given
    const Groups groups_;
    LocalLps local_;
    RemoteLps remote_;
    std::deque<WriteLog> write_logs_;
    bool own_answers_ = true;
};

}  // namespace tidemark::kernel
