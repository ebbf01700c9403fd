// A thread's part in speculation. A scheduler is a kind of Worker.
#pragma once

#include <chrono>
#include <memory>

#include "kernel/core/tally.h"
#include "kernel/core/world.h"
#include "kernel/events/pending_set.h"
#include "kernel/globals/participant.h"
#include "kernel/network/relay.h"
#include "kernel/partition/effort.h"
#include "kernel/schedulers/scheduler.h"

namespace tidemark::kernel {

// Where a worker stands among the others.
struct Seat {
    const World& world;
    const Binding& binding;  // changes only at rest
    Binding::Block rank;     // the workers of this rank, parked ones too
    std::uint32_t index;     // among those
    Channels& channels;
    Board& board;
    Relay* relay;  // null unless this worker is to pump it
};

class Worker {
public:
    using Clock = std::chrono::steady_clock;

    virtual ~Worker() = default;
    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;

    // Runs events until a GVT round says otherwise, then undoes all that is not final. Returns that round's verdict.
    virtual Verdict speculate() = 0;
    // Once every worker has returned from `speculate`: takes in the last messages, and commits.
    virtual void come_to_rest(const Key& gvt) = 0;

    virtual Participant& participant() = 0;
    // Null if this kind of worker cannot undo a single reader.
    virtual Versions* versions() = 0;

    // The rest is for the main thread, while the worker is at rest.

    // `rounds` is how many GVT rounds the run has had.
    void begin(const Turn& turn, std::uint64_t rounds) {
        turn_ = turn;
        round_ = rounds;
        committed_before_ = tally().events_committed;
        block_ = seat_.binding.block_of(number_);
        const Gauge& gauge = seat_.world.gauges().workers.at(seat_.index);
        committed_elsewhere_ = gauge.committed.load(std::memory_order_relaxed) - tally().events_committed;
        undone_elsewhere_ = gauge.undone.load(std::memory_order_relaxed) - tally().events_rolled_back;
        prepare();
        began_ = Clock::now();
    }
    std::uint64_t rounds() const { return round_; }
    Effort take_effort() {
        const Tally& now = tally();
        return {now.events_committed - std::exchange(committed_told_, now.events_committed),
                now.events_rolled_back - std::exchange(undone_told_, now.events_rolled_back), sampler_.take()};
    }
    // Adds to the number of this worker's LPs that cannot end yet.
    virtual void count_undecided(int change) = 0;
    // The LP is about to be changed from outside, or to leave.
    virtual void hand_over(Lp& lp) = 0;
    virtual PendingSet& pending() = 0;
    // It will not speculate again, and its LPs have been handed over.
    virtual void give_memory_back() { pending().pool().trim(); }
    virtual const Tally& tally() const = 0;

    // For the worker's own thread.
    void show_progress() const {
        const Tally& now = tally();
        seat_.world.gauges()
            .workers.at(seat_.index)
            .show(committed_elsewhere_ + now.events_committed, undone_elsewhere_ + now.events_rolled_back,
                  now.last_time);
    }

protected:
    explicit Worker(const Seat& seat)
        : seat_(seat),
          number_(seat.rank.first + seat.index),
          mailbox_(seat.channels, seat.rank, seat.index, seat.binding.workers()) {}

    // The scheduler's own part of `begin`.
    virtual void prepare() {}

    const Seat& seat() const { return seat_; }
    const Turn& turn() const { return turn_; }
    std::uint32_t number() const { return number_; }
    std::uint32_t worker_of(LpId lp) const {
        return block_.contains(index_of(lp)) ? number_ : seat_.binding.worker_of(lp);
    }
    Mailbox& mailbox() { return mailbox_; }
    Sampler& sampler() { return sampler_; }

    void post_report(const Report& report) { seat_.board.post(seat_.index, ++round_, report); }
    // Of the last report's round.
    std::optional<Verdict> verdict() const { return seat_.board.collect(round_); }
    void pump() const {
        if (seat_.relay != nullptr) seat_.relay->pump();
    }

    // Whether to ask for a pause. One undoes what is uncommitted, which took `lost_nanoseconds` here, so it waits until
    // that is a small share of the turn. The worker that is furthest behind asks first, and only its loss delays the
    // run.
    bool wants_pause(double lost_nanoseconds) const {
        constexpr std::uint64_t rounds_per_look = 4;
        constexpr double least_share = 0.02;
        if (stop_from_outside.load(std::memory_order_relaxed) || seat_.world.memory().is_short()) return true;
        if (tally().events_committed - committed_before_ >= turn_.most_events) return true;
        if (round_ % rounds_per_look != 0) return false;
        const Turn::Duration elapsed = Clock::now() - began_;
        return elapsed > turn_.length && lost_nanoseconds * 1e-9 < least_share * elapsed.count();
    }

    // Returns the nanoseconds that `work` took.
    template <class Work>
    static double timed(Work&& work) {
        const auto start = Clock::now();
        work();
        return std::chrono::duration<double, std::nano>(Clock::now() - start).count();
    }

private:
    const Seat seat_;
    const std::uint32_t number_;  // among the workers of all ranks
    Binding::Block block_;
    Mailbox mailbox_;
    Sampler sampler_;
    Turn turn_;
    Clock::time_point began_;
    std::uint64_t committed_before_ = 0;  // this turn
    std::uint64_t round_ = 0;
    std::uint64_t committed_told_ = 0;  // by take_effort
    std::uint64_t undone_told_ = 0;
    std::uint64_t committed_elsewhere_ = 0;  // by this thread, under other schedulers
    std::uint64_t undone_elsewhere_ = 0;
};

template <class Kind, class... Common>
Workers workers_at(std::span<const Seat> seats, const Common&... common) {
    Workers workers;
    for (const Seat& seat : seats) workers.push_back(std::make_unique<Kind>(seat, common...));
    return workers;
}

}  // namespace tidemark::kernel
