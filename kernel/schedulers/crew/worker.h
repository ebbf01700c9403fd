// A thread that runs the events of its own LPs. A scheduler is a kind of Worker.
#pragma once

#include <chrono>
#include <memory>

#include "kernel/core/tally.h"
#include "kernel/core/world.h"
#include "kernel/events/pending_set.h"
#include "kernel/network/relay.h"

namespace tidemark::kernel {

// Where a worker stands among the others.
struct Seat {
    const World& world;
    const Binding& binding;
    Binding::Block rank;  // the workers of this rank
    std::uint32_t index;  // among those
    Channels& channels;
    Board& board;
    Relay* relay;  // null unless this worker is to pump it
};

// How long workers go on.
struct Turn {
    double horizon = 0;  // No event at or past this time runs.
    // A wish to pause after this, once the first worker has committed so many events in the whole run.
    std::chrono::steady_clock::time_point end = std::chrono::steady_clock::time_point::max();
    std::uint64_t least_events = 0;
};

class Worker {
public:
    virtual ~Worker() = default;
    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;

    // Runs events until a GVT round says otherwise, then undoes all that is not final. Returns that
    // round's verdict.
    virtual Verdict speculate(const Turn& turn) = 0;
    // Once every worker has returned from `speculate`: takes in the last messages, and commits.
    virtual void come_to_rest(const Key& gvt) = 0;

    // The rest is for the main thread, while the worker is at rest.
    virtual void add_lp(LpId lp) = 0;
    virtual void count_vote() = 0;
    // The LP is about to be changed from outside.
    virtual void hand_over(Lp& lp) = 0;
    virtual PendingSet& pending() = 0;
    virtual const Tally& tally() const = 0;
    virtual double last_committed_time() const = 0;

protected:
    explicit Worker(const Seat& seat)
        : seat_(seat),
          number_(seat.rank.first + seat.index),
          block_(seat.binding.block_of(number_)),
          mailbox_(seat.channels, seat.rank, seat.index, seat.binding.workers()) {}

    std::uint32_t number() const { return number_; }
    std::uint32_t worker_of(LpId lp) const {
        return block_.contains(index_of(lp)) ? number_ : seat_.binding.worker_of(lp);
    }
    Mailbox& mailbox() { return mailbox_; }

    void post_report(const Report& report) { seat_.board.post(seat_.index, ++round_, report); }
    // Of the last report's round.
    std::optional<Verdict> verdict() const { return seat_.board.collect(round_); }
    // The rounds that this worker counts for the run.
    std::uint64_t gvt_rounds() const { return number_ == 0 ? round_ : 0; }
    void pump() const {
        if (seat_.relay != nullptr) seat_.relay->pump();
    }

private:
    const Seat seat_;
    const std::uint32_t number_;  // among the workers of all ranks
    const Binding::Block block_;
    Mailbox mailbox_;
    std::uint64_t round_ = 0;
};

}  // namespace tidemark::kernel
