// Takes the actions of a rank's speculative events to the thread that runs them, in the order of their keys.
#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>

#include "common/ring.h"
#include "kernel/events/action.h"
#include "kernel/gvt/decision.h"

namespace tidemark::kernel {

// Each worker has an outbox. The first worker of each rank collects what a GVT round has shown to be safe. On rank 0 it
// grants those to the main thread, and on the others it forwards them there, ahead of its report for the next round.
class ActionQueue {
public:
    using Batch = std::vector<Action::Held>;

    explicit ActionQueue(std::size_t workers) : outboxes_(workers) {}

    // Between phases. `forward` is set on ranks other than 0.
    void begin_phase(bool has_other_ranks, std::function<void(const Action&)> forward);
    void end_phase();

    void add(std::size_t worker, Action::Held action);

    // For the first worker.
    void receive(Action::Held action);
    void follow(const GvtDecision& decision);
    ActionProgress progress();

    // For the main thread. Waits for a batch, which covers all keys before `limit`. False if the phase has ended.
    bool take(Batch& batch, Key& limit);
    void report_done(const Key& limit);
    // Asks for the phase to end just after this event, whose actions are the last.
    void stop_after(const Key& key);

private:
    using Clock = std::chrono::steady_clock;

    struct alignas(no_false_sharing) Outbox {
        std::mutex mutex;
        Batch actions;
        std::uint64_t added = 0;
        std::atomic<bool> has_any = false;  // Its store comes before the worker's report, which the round orders.
    };

    void collect();
    Action::Held take_before(const Key& limit);
    void grant(const Key& limit, bool is_urgent);

    std::vector<Outbox> outboxes_;

    // The first worker's.
    std::function<void(const Action&)> forward_;
    bool has_other_ranks_ = false;
    bool is_active_ = false;
    Batch waiting_;  // a heap, with the earliest in front
    Key last_safe_;
    std::optional<Key> goal_;  // where the pause is to be
    Clock::time_point last_grant_{};

    alignas(no_false_sharing) std::mutex mutex_;  // guards the rest
    std::condition_variable news_;
    Batch granted_;
    Key granted_before_;
    Key done_;
    bool is_running_ = false;  // The main thread has a batch.
    bool is_stopped_ = false;
    bool has_ended_ = false;
};

}  // namespace tidemark::kernel
