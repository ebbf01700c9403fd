// The worker threads of a rank. They speculate when told to, and otherwise sleep while the main thread uses their LPs.
#pragma once

#include <cfenv>
#include <thread>
#include <vector>

#include "kernel/schedulers/crew/barrier.h"
#include "kernel/schedulers/crew/worker.h"
#include "kernel/schedulers/scheduler.h"

namespace tidemark::kernel {

class Crew {
public:
    // `network` is null unless there are other ranks.
    Crew(const World& world, const Binding& binding, Scheduler scheduler, Network* network);
    ~Crew();
    Crew(const Crew&) = delete;
    Crew& operator=(const Crew&) = delete;

    // Returns when every worker is at rest: nothing is uncommitted, and no message is on its way.
    Verdict speculate(const Turn& turn);

    bool runs(LpId lp) const { return numbers_.contains(binding_.worker_of(lp)); }
    Worker& worker_of(LpId lp) { return *workers_[binding_.worker_of(lp) - numbers_.first]; }
    const std::vector<std::unique_ptr<Worker>>& workers() { return workers_; }
    Tally tally() const;
    double last_committed_time() const;

private:
    void start_threads();
    void work(Worker& worker);

    Board board_;
    const Binding& binding_;
    const Binding::Block numbers_;
    Channels channels_;
    std::optional<Relay> relay_;
    std::vector<std::unique_ptr<Worker>> workers_;
    Barrier with_main_;
    Barrier among_workers_;
    Turn turn_;
    std::fenv_t floating_point_{};  // the main thread's
    Verdict verdict_;
    bool dismissed_ = false;
    std::vector<std::jthread> threads_;
};

}  // namespace tidemark::kernel
