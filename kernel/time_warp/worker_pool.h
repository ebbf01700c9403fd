// The worker threads of a rank. They speculate when told to, and otherwise sleep while the main thread uses their LPs.
#pragma once

#include <cfenv>
#include <clocale>
#include <map>
#include <thread>
#include <vector>

#include "kernel/base/barrier.h"
#include "kernel/time_warp/scheduler.h"

namespace tidemark::kernel {

class WorkerPool {
public:
    // `network` is null unless there are other ranks.
    WorkerPool(const World& world, Binding binding, const Scheduler* scheduler, Network* network);
    ~WorkerPool();

    void begin_phase(const Phase& phase);
    // Returns when every worker is at rest: nothing is uncommitted, and no message is on its way.
    GvtDecision end_phase();
    // If the run has actions, rank 0 must take them in between.
    ActionQueue& actions() { return actions_; }
    // Has the first worker's thread call this, in place of a phase.
    void run_on_first_worker(const std::function<void()>& task);
    // Hands each LP and its events to its worker under another binding or scheduler. Returns whether either is new.
    // LPs that change their rank are the caller's to move.
    bool regroup(const Binding& binding, const Scheduler* scheduler);

    // The limit's thread is too slow for a few large copies, so those are foreseen whenever the heaps have grown.
    void foresee_copies(const Scheduler& scheduler);
    // Ends speculation for good.
    void give_memory_back();
    // Gives the next step of every LP a checkpoint of its own.
    void end_intervals();

    const Binding& binding() const { return binding_; }
    bool runs(LpId lp) const { return numbers_.contains(binding_.worker_of(lp)); }
    Worker& worker_of(LpId lp) { return *(*workers_)[binding_.worker_of(lp) - numbers_.first]; }
    // Each once, though workers may have one in common.
    std::vector<PendingSet*> pending_sets() const;
    // What the last phase did to shared memory.
    std::vector<WriteLog*> write_logs();
    Counters counters() const;
    // One for each worker of this rank.
    std::vector<WorkerLoad> take_worker_loads();

private:
    std::span<const std::unique_ptr<Worker>> active() const { return {workers_->data(), binding_.active()[rank_]}; }
    Workers& workers_for(const Scheduler* scheduler);
    void start_threads();
    void wake_threads();
    void speculate(std::uint32_t index);
    void work(std::uint32_t index);

    GvtReduction reduction_;
    const World& world_;
    Binding binding_;
    const std::uint32_t rank_;
    const Binding::Block numbers_;
    Channels channels_;
    Placement placement_;
    LogApplier log_applier_;
    ActionQueue actions_;
    std::optional<Relay> relay_;
    std::map<decltype(Scheduler::make_workers), Workers> all_workers_;  // Each is made when it is first wanted.
    Workers* workers_;
    Barrier with_main_;
    Barrier among_workers_;
    std::fenv_t floating_point_{};  // the main thread's
    locale_t locale_{};             // the same
    GvtDecision decision_;
    std::uint64_t rounds_ = 0;
    std::size_t heaps_foreseen_ = 0;
    const std::function<void()>* task_ = nullptr;
    bool stopping_ = false;
    std::vector<std::jthread> threads_;
};

}  // namespace tidemark::kernel
