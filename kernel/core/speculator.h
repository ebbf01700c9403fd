// Time Warp for the LPs that one thread runs: execution with state saving, rollback, cancellation and fossil
// collection. A scheduler derives from this, and decides which event runs next and where sent events go.
#pragma once

#include <tidemark/output.h>

#include <csetjmp>
#include <optional>
#include <vector>

#include "kernel/core/executor.h"
#include "kernel/core/step.h"
#include "kernel/core/tally.h"
#include "kernel/state/allocation.h"
#include "kernel/state/checkpoint_interval.h"

namespace tidemark::kernel {

class Speculator : public Executor {
public:
    explicit Speculator(const World& world) : Executor(world) {}

    void require_alone(const char* reason) final;
    bool defer_free(void* block) final;

protected:
    Pool& pool() { return pool_; }
    Tally& counts() { return tally_; }
    const Tally& counts() const { return tally_; }
    double committed_time() const { return last_committed_time_; }

    // For an event that runs alone. That changes the LP without a step, so its next step needs a fresh checkpoint.
    void drop_checkpoint(Lp& lp);
    // Adds to the number of this thread's LPs that cannot end yet.
    void count_undecided(int change) { undecided_ += static_cast<std::uint32_t>(change); }

    // Calls `work`, which may execute events. If one is abandoned, it is undone, requeued and returned.
    template <class Work>
    [[gnu::noinline]] Event* guarded(Work&& work) {
        if (sigsetjmp(abandoned_, 0) != 0) return recover();
        try {
            work();
        } catch (...) {
            if (running() == nullptr) throw;
            tally_.alone_because = "an exception";
            running_heap = nullptr;
        }
        return running() == nullptr ? nullptr : recover();
    }

    // The whole path of an event. Call it inside `guarded`.
    void execute(Event* event) {
        Lp& lp = world()[event->key.receiver];
        if (event->key.time <= lp.latest && lp.uncommitted != 0 && event->key < lp.newest->event->key) [[unlikely]] {
            undo(lp, event->key);
            undo_cancelled();
        }
        Step* step = begin_step(event, lp);
        enter(*event, lp, TIDEMARK_SPECULATIVE);
        step->voted = handle(*event, lp, step->asked);
        end_step(step, lp, leave());
    }

    // Notes something that the running event did. `bytes` is the memory that this ties up.
    void note(Effect effect, std::size_t bytes) {
        EffectList& effects = step_->effects;
        if (effects.newest) effects.older = new (pool_.allocate(sizeof(EffectList))) EffectList(effects);
        effects.newest = effect;
        add_weight(step_, bytes);
    }
    bool replaying() const { return step_ == nullptr; }
    // For a Watchdog. A replay cannot be abandoned, and nor can a step whose handler has returned its vote.
    std::uint64_t execution() const {
        if (running_heap == nullptr || replaying() || step_->voted) return 0;
        return tally_.events_committed + tally_.events_rolled_back + uncommitted_;
    }

    // Cancels an event of this thread's, whether or not it has run.
    void cancel(Event* event);
    // Undoes every step at or after `key`.
    void undo_from(const Key& key);
    // Makes final every step before `gvt`, and its output.
    void commit(const Key& gvt);

    std::size_t uncommitted() const { return uncommitted_; }
    std::size_t uncommitted_bytes() const { return uncommitted_bytes_; }
    bool has_step_after(const Key& key) const;
    // Empty unless all LPs here can end. Then it is at or after the step that made it so, if that can still be undone.
    std::optional<Key> last_vote() const;
    double event_nanoseconds() const { return event_nanoseconds_; }
    // A running mean. A sample may include time that the thread was not running, so it can at most double the mean.
    void observe_event_cost(double nanoseconds) {
        event_nanoseconds_ += (std::clamp(nanoseconds, 1.0, 5 * event_nanoseconds_) - event_nanoseconds_) / 4;
    }

    // An undone event is pending again.
    virtual void requeue(Event* event) = 0;
    // Some pending event has been marked cancelled.
    virtual void cancelled_pending() = 0;
    // An event that was sent away is cancelled. `cause` is at or before its key.
    virtual void retract(Receipt receipt, const Key& cause) = 0;
    // An event that was sent away will never be cancelled.
    virtual void confirm(Receipt receipt) = 0;

private:
    // Steps in the order that they ran. The time is here so that a sweep need not touch the steps that it skips.
    struct Entry {
        double time;
        Step* step;  // null if undone

        bool before(const Key& key) const { return time != key.time ? time < key.time : step->event->key < key; }
    };

    Step* begin_step(Event* event, Lp& lp) {
        const std::size_t checkpoint_size = lp.countdown == 0 ? lp.state.checkpoint_size() : 0;
        auto* step = new (pool_.allocate(sizeof(Step) + checkpoint_size)) Step{event, lp.newest, checkpoint_size};
        step->slot = static_cast<std::uint32_t>(history_.size());
        step->countdown = lp.countdown;
        step->asked = must_ask(lp);
        if (checkpoint_size != 0) {
            lp.state.save(step->checkpoint());
            lp.countdown = checkpoint_interval(checkpoint_size, event_nanoseconds_, lp.calm);
            ++tally_.checkpoints;
        }
        add_weight(step, checkpoint_size);
        history_.push_back({event->key.time, step});
        ++uncommitted_;
        ++lp.uncommitted;
        lp.latest = event->key.time;
        return lp.newest = event->step = step_ = step;
    }

    void end_step(Step* step, Lp& lp, const tidemark_event_output& output) {
        // A large payload counts as several events, so that those kept for a replay stay small beside the checkpoint.
        constexpr std::uint32_t bytes_per_event = 256;
        const std::uint32_t spent = 1 + step->event->size / bytes_per_event;
        step->output_mark = output.mark;
        step->ends_interval |= lp.countdown <= spent || (output.flags & TIDEMARK_NO_REPLAY) != 0;
        lp.countdown = step->ends_interval ? 0 : static_cast<std::uint16_t>(lp.countdown - spent);
        lp.calm = static_cast<std::uint16_t>(lp.calm + (lp.calm != UINT16_MAX ? 1 : 0));
        add_weight(step, output.bytes);
        if (step->voted) [[unlikely]] {
            lp.can_end = true;
            --undecided_;
        }
        if ((output.flags & TIDEMARK_NEEDS_ALONE) != 0) [[unlikely]] {
            require_alone("a change to the format of std::cout, cerr or clog");
        }
    }

    void add_weight(Step* step, std::size_t bytes) {
        const auto added = static_cast<std::uint32_t>(std::min<std::size_t>(bytes, UINT32_MAX - step->weight));
        step->weight += added;
        uncommitted_bytes_ += added;
    }

    void enter(const Event& event, Lp& lp, tidemark_mode mode) {
        tidemark_begin_event(index_of(event.key.receiver), event.key.time, event.key.depth, mode);
        Visit::begin(*this, event.key, lp, event.type);
        running_heap = &lp.state.heap;
    }
    static tidemark_event_output leave() {
        running_heap = nullptr;
        Visit::end();
        return tidemark_end_event();
    }

    Event* recover();
    void undo(Lp& lp, const Key& from);
    void undo_effects(Step* step);
    void undo_cancelled();
    void coast_to(Step* target, Lp& lp);
    void prefetch_for_commit(std::size_t slot) const;
    void commit(Step* step);
    void release_interval(Step* last);
    template <class Visitor>
    void take_effects(Step* step, Visitor&& visit);

    Pool pool_;
    std::vector<Entry> history_;
    std::size_t uncommitted_ = 0;
    std::size_t uncommitted_bytes_ = 0;
    Step* step_ = nullptr;  // the one being executed; null during a replay
    std::uint32_t undecided_ = 0;
    double event_nanoseconds_ = 1000;
    double last_committed_time_ = 0;
    std::vector<Event*> cancelled_;  // events that have run, and must be undone
    std::size_t newly_cancelled_ = 0;
    std::vector<Step*> replay_;
    Tally tally_;
    sigjmp_buf abandoned_{};
};

}  // namespace tidemark::kernel
