// The worker threads of a run. They speculate when told to, and otherwise sleep while the main thread uses their LPs.
#pragma once

#include <barrier>
#include <deque>
#include <thread>
#include <vector>

#include "kernel/schedulers/bound/worker.h"

namespace tidemark::kernel {

class Crew {
public:
    Crew(const World& world, unsigned threads);
    ~Crew();
    Crew(const Crew&) = delete;
    Crew& operator=(const Crew&) = delete;

    // Runs events before `horizon`. Returns when every worker is at rest: nothing is uncommitted, and no message is on
    // its way.
    Verdict speculate(double horizon);

    Worker& worker_of(LpId lp) { return workers_[binding_.worker_of(lp)]; }
    std::deque<Worker>& workers() { return workers_; }
    Tally tally() const;

private:
    void start_threads();
    void work(Worker& worker);

    Binding binding_;
    Channels channels_;
    Board board_;
    std::deque<Worker> workers_;
    std::barrier<> with_main_;
    std::barrier<> among_workers_;
    double horizon_ = 0;
    Verdict verdict_;
    bool dismissed_ = false;
    std::vector<std::jthread> threads_;
};

}  // namespace tidemark::kernel
