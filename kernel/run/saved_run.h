// A run with --save or --resume. It goes in stretches, each with its own workers and daemon, and is saved between them.
#pragma once

#include <tidemark/output.h>

#include "kernel/run/continuation.h"
#include "kernel/run/saving.h"
#include "kernel/saving/triggers.h"

namespace tidemark::kernel {

// Make it on the stack, as a SharedMemory.
class SavedRun {
public:
    // Of the stretches that are over, for --stats.
    struct Totals {
        Counters counters;
        tidemark_counts output{};
        double seconds = 0;
        double cpu_seconds = 0;

        Totals with(const Totals& later) const;
    };

    // The Region must be open. `models` are the settings that the model gave.
    SavedRun(World& world, Settings models, const Settings& settings);
    ~SavedRun();
    SavedRun(const SavedRun&) = delete;
    SavedRun& operator=(const SavedRun&) = delete;

    Continuation& continuation() { return continuation_; }
    Totals& totals() { return totals_; }
    Settings& settings() { return settings_; }

    // When it is paused, and its workers and daemon are gone. It ends the process if the run is to stop. Returns true
    // in a process that has resumed the run, which has new settings.
    bool save();
    // Next in such a process, with the number of threads of each rank. Throws std::runtime_error.
    void spread(const std::vector<std::uint32_t>& threads);

private:
    void begin_stretch();
    SaveHeader description() const;

    World& world_;
    const Settings models_;
    Settings settings_;
    Totals totals_;
    std::uint64_t events_at_last_save_ = 0;
    double wait_ = 0;  // until the next periodic save
    std::optional<SaveTimer> timer_;
    LockStreams locks_;
    Continuation continuation_;
};

}  // namespace tidemark::kernel
