// One thread of the bound scheduler: it runs the events of its own LPs, lowest key first.
#pragma once

#include <chrono>

#include "kernel/core/speculator.h"
#include "kernel/events/mailbox.h"
#include "kernel/gvt/board.h"
#include "kernel/network/relay.h"
#include "kernel/schedulers/optimism.h"

namespace tidemark::kernel {

class alignas(no_false_sharing) Worker final : public Speculator {
public:
    // `index` counts within the rank. `relay` is null unless this worker is to pump it.
    Worker(const World& world, const Binding& binding, Binding::Block rank, std::uint32_t index, Channels& channels, Board& board, Relay* relay);

    // Speculates until a GVT round says otherwise, then undoes all that is not final. Returns that round's verdict.
    // It runs no event at or past `horizon`.
    Verdict speculate(double horizon);
    // Once every worker has returned from `speculate`: takes in the last messages, and commits.
    void come_to_rest(const Key& gvt);

    PendingSet& pending() { return pending_; }
    Event* accept(const Key& key, const Content& content) {
        Event* event = Event::make(pool(), key, content);
        pending_.push(event);
        return event;
    }

private:
    void receive();
    std::size_t run_batch();
    bool make_room_for(const Event& event);
    void report();
    bool must_wait(const Event& event) const { return &event == blocked_ || event.key.time >= horizon_; }

    void post(LpId receiver, double time, Content content) override;
    void requeue(Event* event) override { pending_.push(event); }
    void cancelled_pending() override { pending_.note_cancelled(); }
    void retract(Receipt receipt, const Key& cause) override { mailbox_.retract(receipt, cause); }
    void confirm(Receipt receipt) override { mailbox_.confirm(receipt); }

    const Binding& binding_;
    const std::uint32_t index_;
    const std::uint32_t number_;  // among the workers of all ranks
    const Binding::Block block_;
    Board& board_;
    Relay* relay_;
    Mailbox mailbox_;
    PendingSet pending_{pool()};
    Optimism optimism_;
    double horizon_ = 0;
    const Event* blocked_ = nullptr;  // a pending event that must run alone, unless something earlier changes its LP
    std::uint64_t round_ = 0;         // the last that this worker reported for
    std::uint64_t batches_ = 0;
};

}  // namespace tidemark::kernel
