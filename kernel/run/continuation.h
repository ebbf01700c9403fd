// What a run that can be saved keeps while it has no workers: all that the next ones need, whatever their number.
#pragma once

#include "kernel/cluster/saved_lps.h"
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
    SavedLps& lps() { return lps_; }
    // `folder` is for the next save, or empty.
    void prepare_stretch(std::optional<double> pause_time, const std::filesystem::path& folder) {
        pause_time_ = pause_time;
        folder_ = folder;
    }

    // Initialises the LPs, or gives the workers of `agenda` those of the paused run, with their events.
    void begin(SequentialExecutor<PoolAgenda>& executor, PoolAgenda& agenda, bool keeps_steps);
    // When the executor has stopped. If it has only paused, this puts the LPs away, and returns true.
    bool end(SequentialExecutor<PoolAgenda>& executor, PoolAgenda& agenda);

    bool is_paused() const { return progress_.has_value(); }
    // These are for a run that is paused.
    bool is_at_pause_time() const { return is_at_pause_time_; }
    const Progress& progress() const { return progress_.value(); }
    std::uint64_t pending() const { return pending_; }

    // For the owner of the executor, however that ends.
    struct Leave {
        void operator()(Continuation* continuation) const { continuation->executor_ = nullptr; }
    };

private:
    // As a SharedMemory counts them.
    std::uint64_t handlers_alone() const;

    const SequentialExecutor<PoolAgenda>* executor_ = nullptr;
    // Before this stretch.
    std::uint64_t events_before_ = 0;
    std::uint64_t handlers_before_ = 0;
    std::optional<Progress> progress_;
    std::optional<double> pause_time_;
    double passed_pause_time_ = -1;
    bool is_at_pause_time_ = false;
    std::uint64_t pending_ = 0;
    std::filesystem::path folder_;
    SavedLps lps_;
    SharedMemory shared_;
};

}  // namespace tidemark::kernel
