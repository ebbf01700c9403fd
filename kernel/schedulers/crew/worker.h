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
#include "kernel/schedulers/crew/placement.h"

namespace tidemark::kernel {

// How long workers go on.
struct Turn {
    using Duration = std::chrono::duration<double>;

    double horizon = 0;  // No event at or past this time runs.
    // A wish to pause after so long, or once a worker has committed so many events.
    Duration length = Duration::max();
    std::uint64_t most_events = UINT64_MAX;
    bool careless = false;  // Guess wrong on purpose, as a test.
};

// Where a worker stands among the others.
struct Seat {
    const World& world;
    const Binding& binding;  // changes only at rest
    Binding::Block rank;     // the workers of this rank, parked ones too
    std::uint32_t index;     // among those
    Channels& channels;
    Board& board;
    Placement& placement;
    Bookkeeper& bookkeeper;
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
        const Tally before = std::exchange(told_, now);
        const std::uint64_t committed = now.events_committed - before.events_committed;
        const std::uint64_t undone = now.events_rolled_back - before.events_rolled_back;
        const std::uint64_t run = committed + undone + now.events_replayed - before.events_replayed;
        const double useful = run != 0 ? static_cast<double>(committed) / static_cast<double>(run) : 0;
        return {committed, undone, useful * Turn::Duration(std::exchange(busy_, {})).count(), sampler_.take()};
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

    // Reads the clock only when the answer changes.
    void set_busy(bool busy) {
        if (busy == busy_since_.has_value()) return;
        const Clock::time_point now = Clock::now();
        if (!busy) busy_ += now - *busy_since_;
        busy_since_ = busy ? std::optional(now) : std::nullopt;
    }

    void post_report(const Report& report) {
        seat_.board.post(seat_.index, ++round_, report);
        seat_.placement.keep_apart(seat_.index);
    }
    // Of the last report's round.
    std::optional<Verdict> verdict() const { return seat_.board.collect(round_); }
    void pump() const {
        if (seat_.relay != nullptr) seat_.relay->pump();
    }

    bool must_pause() const {
        return stop_from_outside.load(std::memory_order_relaxed) || seat_.world.memory().is_short() ||
               tally().events_committed - committed_before_ >= turn_.most_events;
    }
    double turn_seconds() const { return Turn::Duration(Clock::now() - began_).count(); }
    // A pause may undo what is uncommitted, which took `lead` here, so it waits until that is a small share of the
    // turn. The worker that is furthest behind asks first.
    bool is_turn_over(double elapsed, double lead) const {
        constexpr double least_share = 0.02;
        return elapsed > turn_.length.count() && lead < least_share * elapsed;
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
    Tally told_;  // by take_effort
    Clock::duration busy_{};
    std::optional<Clock::time_point> busy_since_;
    std::uint64_t committed_elsewhere_ = 0;  // by this thread, under other schedulers
    std::uint64_t undone_elsewhere_ = 0;
};

}  // namespace tidemark::kernel
