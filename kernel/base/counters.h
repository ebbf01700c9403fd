// What a run counts, for --stats.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

namespace tidemark::kernel {

struct Counters {
    std::uint64_t events_committed = 0;
    std::uint64_t events_rolled_back = 0;
    std::uint64_t events_replayed = 0;
    std::uint64_t events_run_alone = 0;
    std::uint64_t events_on_one_thread = 0;  // because that was faster
    std::uint64_t events_safe = 0;           // that the lookahead spared a checkpoint
    std::uint64_t rollbacks = 0;
    std::uint64_t checkpoints = 0;
    std::uint64_t checkpoint_bytes = 0;
    std::uint64_t events_logged = 0;  // that ran with an undo log
    std::uint64_t snapshots = 0;
    std::uint64_t gvt_rounds = 0;
    std::uint64_t bytes_between_ranks = 0;
    std::uint64_t state_bytes_between_ranks = 0;
    std::uint64_t peak_memory = 0;            // of the largest rank, if there are several
    bool short_of_memory = false;             // on some rank
    bool stopped_at_carried_pointer = false;  // the same
    double last_time = 0;                     // of the events committed by workers
    const char* alone_because = nullptr;      // the last thing that kept an event from running speculatively
    std::optional<double> ran_out_at{};       // the last event's time, if there was no other long before the end time

    void add(const Counters& other) {
        events_committed += other.events_committed;
        events_rolled_back += other.events_rolled_back;
        events_replayed += other.events_replayed;
        events_run_alone += other.events_run_alone;
        events_on_one_thread += other.events_on_one_thread;
        events_safe += other.events_safe;
        rollbacks += other.rollbacks;
        checkpoints += other.checkpoints;
        checkpoint_bytes += other.checkpoint_bytes;
        events_logged += other.events_logged;
        snapshots += other.snapshots;
        gvt_rounds += other.gvt_rounds;
        bytes_between_ranks += other.bytes_between_ranks;
        state_bytes_between_ranks += other.state_bytes_between_ranks;
        peak_memory = std::max(peak_memory, other.peak_memory);
        short_of_memory |= other.short_of_memory;
        stopped_at_carried_pointer |= other.stopped_at_carried_pointer;
        last_time = std::max(last_time, other.last_time);
        if (other.ran_out_at) ran_out_at = other.ran_out_at;
        if (other.alone_because != nullptr) alone_because = other.alone_because;
    }
};

}  // namespace tidemark::kernel
