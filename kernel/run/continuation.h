// What a run that can be saved keeps while it has no workers: all that the next ones need, whatever their number.
#pragma once

#include "kernel/execution/sequential_executor.h"
#include "kernel/globals/shared_memory.h"
#include "kernel/run/pool_agenda.h"

namespace tidemark::kernel {

// Make it on the stack, as a SharedMemory.
class Continuation {
public:
    // Shared memory is watched as for threads even on one, because the run may go on with more.
    Continuation(const World& world, bool may_adopt);

    SharedMemory& shared() { return shared_; }
    void pause_at(std::optional<double> time) { pause_time_ = time; }

    // Initialises the LPs, or gives `agenda` the events and votes of the paused run.
    void begin(SequentialExecutor<PoolAgenda>& executor, PoolAgenda& agenda, bool keeps_steps);
    // When the executor has stopped. If it has only paused, this takes the events, and returns true.
    bool end(SequentialExecutor<PoolAgenda>& executor, WorkerPool& worker_pool);

    bool is_paused() const { return progress_.has_value(); }
    // These are for a run that is paused.
    bool is_at_pause_time() const { return is_at_pause_time_; }
    const Progress& progress() const { return progress_.value(); }
    std::size_t pending() const { return events_.size(); }

    // For the owner of the executor, however that ends.
    struct Leave {
        void operator()(Continuation* continuation) const { continuation->executor_ = nullptr; }
    };

private:
    const World& world_;
    const SequentialExecutor<PoolAgenda>* executor_ = nullptr;
    std::uint64_t events_before_ = 0;
    std::optional<Progress> progress_;
    std::optional<double> pause_time_;
    double passed_pause_time_ = -1;
    bool is_at_pause_time_ = false;
    Pool pool_;
    PendingSet events_{pool_};
    SharedMemory shared_;
};

}  // namespace tidemark::kernel
