// A thread's part in speculation. A scheduler is a kind of Worker.
#pragma once

#include <chrono>
#include <memory>

#include "kernel/base/counters.h"
#include "kernel/events/pending_set.h"
#include "kernel/execution/executor.h"
#include "kernel/globals/speculative_accessor.h"
#include "kernel/lp/world.h"
#include "kernel/network/relay.h"
#include "kernel/partition/worker_load.h"
#include "kernel/time_warp/placement.h"

namespace tidemark::kernel {

// How long workers go on.
struct Phase {
    using Duration = std::chrono::duration<double>;

    double horizon = 0;  // No event at or past this time runs.
    // A wish to pause after so long, or once a worker has committed so many events.
    Duration length = Duration::max();
    std::uint64_t most_events = UINT64_MAX;
    bool forces_rollbacks = false;  // Guess wrong on purpose, as a test.
    double lookahead = 0;           // a guess, for a scheduler that can use one
};

// Where a worker stands among the others.
struct WorkerContext {
    const World& world;
    const Binding& binding;  // changes only at rest
    Binding::Block rank;     // the workers of this rank, parked ones too
    std::uint32_t index;     // among those
    Channels& channels;
    GvtReduction& reduction;
    Placement& placement;
    LogApplier& log_applier;
    ActionQueue& actions;
    Relay* relay;  // null unless this worker is to pump it
};

class Worker {
public:
    using Clock = std::chrono::steady_clock;

    virtual ~Worker() = default;
    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;

    // Runs events until a GVT round says otherwise, then undoes all that is not final. Returns that round's decision.
    virtual GvtDecision speculate() = 0;
    // Once every worker has returned from `speculate`: takes in the last messages, and commits.
    virtual void come_to_rest(const Key& gvt) = 0;

    virtual SpeculativeAccessor& accessor() = 0;
    // Null if this kind of worker cannot undo a single reader.
    virtual Versions* versions() = 0;

    // The rest is for the main thread, while the worker is at rest.

    // `rounds` is how many GVT rounds the run has had.
    void begin(const Phase& phase, std::uint64_t rounds) {
        phase_ = phase;
        round_ = rounds;
        committed_before_ = counters().events_committed;
        block_ = context_.binding.block_of(number_);
        const Gauge& gauge = context_.world.gauges().workers.at(context_.index);
        committed_elsewhere_ = gauge.committed.load(std::memory_order_relaxed) - counters().events_committed;
        undone_elsewhere_ = gauge.undone.load(std::memory_order_relaxed) - counters().events_rolled_back;
        prepare();
        began_ = Clock::now();
    }
    std::uint64_t rounds() const { return round_; }
    WorkerLoad take_worker_load() {
        const Counters& now = counters();
        const Counters before = std::exchange(told_, now);
        const std::uint64_t committed = now.events_committed - before.events_committed;
        const std::uint64_t undone = now.events_rolled_back - before.events_rolled_back;
        const std::uint64_t run = committed + undone + now.events_replayed - before.events_replayed;
        const double useful = run != 0 ? static_cast<double>(committed) / static_cast<double>(run) : 0;
        return {committed, undone, useful * Phase::Duration(std::exchange(busy_, {})).count(), sampler_.take(),
                delays_.take()};
    }
    // Adds to the number of this worker's LPs that cannot end yet.
    virtual void count_undecided(int change) = 0;
    // The LP is about to be changed from outside, or to leave.
    virtual void hand_over(Lp& lp) = 0;
    virtual PendingSet& pending() = 0;
    // It will not speculate again, and its LPs have been handed over.
    virtual void give_memory_back() { pending().pool().trim(); }
    virtual const Counters& counters() const = 0;

    // For the worker's own thread.
    void show_progress() const {
        const Counters& now = counters();
        context_.world.gauges()
            .workers.at(context_.index)
            .show(committed_elsewhere_ + now.events_committed, undone_elsewhere_ + now.events_rolled_back,
                  now.last_time);
    }

protected:
    explicit Worker(const WorkerContext& context)
        : context_(context),
          number_(context.rank.first + context.index),
          mailbox_(context.channels, context.rank, context.index, context.binding.workers()) {}

    // The scheduler's own part of `begin`.
    virtual void prepare() {}

    const WorkerContext& context() const { return context_; }
    const Phase& phase() const { return phase_; }
    std::uint32_t number() const { return number_; }
    std::uint32_t worker_of(LpId lp) const {
        return block_.contains(index_of(lp)) ? number_ : context_.binding.worker_of(lp);
    }
    Mailbox& mailbox() { return mailbox_; }
    Sampler& sampler() { return sampler_; }
    // For each event that is sent to another worker.
    Delays& delays() { return delays_; }

    // Reads the clock only when the answer changes.
    void set_busy(bool busy) {
        if (busy == busy_since_.has_value()) return;
        const Clock::time_point now = Clock::now();
        if (!busy) busy_ += now - *busy_since_;
        busy_since_ = busy ? std::optional(now) : std::nullopt;
    }

    void post_report(Report report) {
        if (follows_actions()) report.actions = context_.actions.progress();
        context_.reduction.post(context_.index, ++round_, report);
        context_.placement.keep_apart(context_.index);
    }
    // Of the last report's round. Call it until it gives one, and then no more.
    std::optional<GvtDecision> decision() const {
        const std::optional<GvtDecision> found = context_.reduction.collect(round_);
        if (found && follows_actions()) context_.actions.follow(*found);
        return found;
    }
    void pump() const {
        if (context_.relay != nullptr) context_.relay->pump();
    }

    bool must_pause() const {
        return stop_from_outside.load(std::memory_order_relaxed) || context_.world.memory().is_short() ||
               counters().events_committed - committed_before_ >= phase_.most_events;
    }
    double phase_seconds() const { return Phase::Duration(Clock::now() - began_).count(); }
    // A pause may undo what is uncommitted, which took `lead` here, so it waits until that is a small share of the
    // phase. The worker that is furthest behind asks first.
    bool is_phase_over(double elapsed, double lead) const {
        constexpr double least_share = 0.02;
        return elapsed > phase_.length.count() && lead < least_share * elapsed;
    }

private:
    bool follows_actions() const { return has_actions && context_.index == 0; }

    const WorkerContext context_;
    const std::uint32_t number_;  // among the workers of all ranks
    Binding::Block block_;
    Mailbox mailbox_;
    Sampler sampler_;
    Phase phase_;
    Clock::time_point began_;
    std::uint64_t committed_before_ = 0;  // this phase
    std::uint64_t round_ = 0;
    Counters told_;  // by take_effort
    Clock::duration busy_{};
    std::optional<Clock::time_point> busy_since_;
    std::uint64_t committed_elsewhere_ = 0;  // by this thread, under other schedulers
    std::uint64_t undone_elsewhere_ = 0;
    Delays delays_;
};

}  // namespace tidemark::kernel
