// Time Warp for one LP at a time: execution with state saving, rollback and fossil collection. A scheduler decides
// which event runs next, where sent events go, and when steps are committed.
#pragma once

#include <vector>

#include "kernel/base/counters.h"
#include "kernel/lp/state_saving.h"
#include "kernel/partition/worker_load.h"
#include "kernel/time_warp/abortable_executor.h"
#include "kernel/time_warp/step.h"

namespace tidemark::kernel {

class TimeWarp : public AbortableExecutor {
public:
    TimeWarp(const World& world, Pool::Users users)
        : AbortableExecutor(world), pool_(users), keeps_its_steps_(users == Pool::Users::one_thread) {}

    bool defer_free(void* block) final;
    // A replay cannot be abandoned, and nor can a step whose handler has returned its vote.
    std::uint64_t execution() const final {
        return running_heap == nullptr || replaying() || step_->voted ? 0 : executions_;
    }
    Attempt attempt() const final { return {replaying() ? replayed_ : step_->event, replaying()}; }

protected:
    Pool& pool() { return pool_; }
    // Whether only this thread undoes and commits the steps that it has run.
    bool keeps_its_steps() const { return keeps_its_steps_; }
    Counters& counts() { return counters_; }
    const Counters& counts() const { return counters_; }

    // Before a phase. With `at_random`, LPs of any size change between checkpoints and logs, as a test.
    void choose_state_saving(bool at_random);

    // Calls `work`, which may run steps. If one is abandoned, it is undone and its event is returned.
    template <class Work>
    Event* guarded(Work&& work) {
        return completes(work) ? nullptr : recover();
    }

    [[gnu::always_inline]] void prefetch_for_steps(const PendingSet& pending) const {
        prefetch(pending);
        if (const Event* event = pending.upcoming(4)) world()[event->key.receiver].state.heap.prefetch_for_image();
    }

    static bool is_straggler(const Key& key, const Lp& lp) {
        return key.time <= lp.latest && lp.uncommitted != 0 && key < lp.newest->event->key;
    }
    // Undoes the LP's steps at or after `from`, of which there is at least one.
    void undo(Lp& lp, const Key& from);

    [[gnu::always_inline]] Step* begin_step(Event* event, Lp& lp) {
        if (lp.logs_stores) return begin_logged_step(event, lp);
        const std::size_t checkpoint_size = lp.countdown == 0 ? lp.state.checkpoint_size() : 0;
        if (checkpoint_size > largest_never_logged_ && prefers_log(event->key.receiver, lp, checkpoint_size))
            return begin_logged_step(event, lp);
        if (checkpoint_size == 0) release_one_fossil();
        if (checkpoint_size > largest_idle_checkpoint) [[unlikely]] {
            release_fossils();
        }
        auto* step = new (pool_.allocate(sizeof(Step) + checkpoint_size))
            Step{event, lp.newest, checkpoint_size & Step::largest_checkpoint};
        pool_.prefetch_next(sizeof(Step) + checkpoint_size);
        step->countdown = lp.countdown;
        step->asked = must_ask(lp);
        if (checkpoint_size != 0) {
            lp.state.save(step->checkpoint());
            lp.countdown = checkpoint_interval(checkpoint_size, event_nanoseconds(), lp.events_per_rollback);
            ++counters_.checkpoints;
            counters_.checkpoint_bytes += checkpoint_size;
        }
        return open_step(step, lp);
    }
    [[gnu::always_inline]] void run_step(Step* step, Lp& lp) {
        enter(*step->event, lp, TIDEMARK_SPECULATIVE);
        step->voted = handle(*step->event, lp, step->asked);
        step->is_void = was_void(*step->event);
        end_step(step, lp, leave());
    }

    // Makes an LP's oldest uncommitted step final.
    void commit(Step* step) {
        --world()[step->event->key.receiver].uncommitted;
        if (!step->is_void) {
            ++counters_.events_committed;
            counters_.last_time = std::max(counters_.last_time, step->event->key.time);
            count_committed(step->event->key);
        }
        uncommitted_bytes_ -= step->weight;
        take_effects(step, [&](Effect effect) {
            if (effect.is_sent_away()) return confirm(effect.receipt());
            if (!effect.is_sent_here()) commit_rare(effect);
        });
        if (step->ends_interval) step->checkpoint_size != 0 ? release(step) : fossils_.push_back(step);
    }
    // The same, for the oldest few of any LPs, in any order.
    void commit_all(std::span<Step* const> steps);
    // Call one of these after a run of commits. The second leaves a few for later steps to release.
    void release_fossils();
    void release_excess_fossils() {
        constexpr std::size_t most_intervals = 16;
        if (fossils_.size() > most_intervals) release_fossils();
    }
    // Gives the LP's next step a checkpoint. That is needed before the LP is changed without a step.
    void end_interval(Lp& lp);

    // Notes something that the running event did. `bytes` is the memory that this ties up.
    void note(Effect effect, std::size_t bytes) {
        EffectList& effects = step_->effects;
        if (effects.newest) effects.older = new (pool_.allocate(sizeof(EffectList))) EffectList(effects);
        effects.newest = effect;
        add_weight(step_, bytes);
    }
    bool replaying() const { return step_ == nullptr; }

    // Meaningless if steps pass between threads.
    std::size_t uncommitted_bytes() const { return uncommitted_bytes_; }
    // What rollbacks have cost so far, in events: those undone, those replayed, and as many as the copying took.
    std::uint64_t waste() const {
        return counters_.events_rolled_back + counters_.events_replayed + static_cast<std::uint64_t>(copying_waste_);
    }
    double event_nanoseconds() const { return event_cost_.nanoseconds(); }
    void observe_event_cost(double nanoseconds) { event_cost_.observe(nanoseconds); }

    // The step is about to be released, and its event is pending again.
    virtual void undone(Step* step) = 0;
    // The step has said that its LP can end.
    virtual void voted(const Step* step) = 0;
    // An event that was not sent away is cancelled, whether or not it has run. This must not call `undo`.
    virtual void cancel(Event* event) = 0;
    // An event that was sent away is cancelled. `cause` is at or before its key.
    virtual void retract(Receipt receipt, const Key& cause) = 0;
    // An event that was sent away will never be cancelled.
    virtual void confirm(Receipt receipt) = 0;
    // A step has written versions, or they are taken back. The other workers must hear of it.
    virtual void announce(const Key& key, const Content& notice) = 0;
    // A step has ended that may have left readers stale. After an `undo`, the scheduler looks for them by itself.
    virtual void versions_written() = 0;

private:
    // One that is larger should take the place of a fossil, if there is any.
    static constexpr std::size_t largest_idle_checkpoint = std::size_t{256} << 10;

    bool prefers_log(LpId id, const Lp& lp, std::size_t checkpoint_size);
    Step* begin_logged_step(Event* event, Lp& lp);
    [[gnu::always_inline]] Step* open_step(Step* step, Lp& lp) {
        add_weight(step, step->checkpoint_size);
        ++executions_;
        ++lp.uncommitted;
        lp.latest = step->event->key.time;
        return lp.newest = step->event->step = step_ = step;
    }

    [[gnu::always_inline]] void end_step(Step* step, Lp& lp, const tidemark_event_output& output) {
        // A large payload counts as several events, so that those kept for a replay stay small beside the checkpoint.
        constexpr std::uint32_t bytes_per_event = 256;
        const std::uint32_t spent = 1 + step->event->size / bytes_per_event;
        step->output_mark = output.mark;
        step->ends_interval |= lp.countdown <= spent || (output.flags & TIDEMARK_NO_REPLAY) != 0;
        lp.countdown = step->ends_interval ? 0 : static_cast<std::uint16_t>(lp.countdown - spent);
        if (lp.events_per_rollback != INT16_MAX) ++lp.events_per_rollback;
        add_weight(step, output.bytes);
        if (step->voted) [[unlikely]] {
            lp.can_end = true;
            voted(step);
        }
        if ((output.flags & TIDEMARK_NEEDS_ALONE) != 0) [[unlikely]] {
            require_alone(changed_format);
        }
        if (output.mark != 0 && has_actions) check_output_after_actions(step->event->key, lp);
        if (accessor().is_busy()) [[unlikely]] {
            if (keeps_its_steps_ && accessor().has_only_pending_writes()) return close_pending_writes(step);
            end_sharing(step, lp);
        }
    }

    void close_pending_writes(Step* step) {
        const std::size_t count = changes().pending_writes().open();
        add_weight(step, count * sizeof(PendingWrites::PendingWrite));
        step->pending_write = accessor().close_pending_writes() % (1U << PendingWrites::place_bits);
        step->has_pending_writes = count != 0;
    }

    void add_weight(Step* step, std::size_t bytes) {
        const auto added = static_cast<std::uint32_t>(std::min<std::size_t>(bytes, UINT32_MAX - step->weight));
        step->weight += added;
        uncommitted_bytes_ += added;
    }

    template <class Visitor>
    void take_effects(Step* step, Visitor&& visit) {
        if (!step->effects.newest) return;
        visit(step->effects.newest);
        for (EffectList* list = step->effects.older; list != nullptr;) {
            visit(list->newest);
            pool_.release(std::exchange(list, list->older), sizeof(EffectList));
        }
    }

    void release(Step* step) {
        step->event->release(pool_);
        pool_.release(step, sizeof(Step) + step->checkpoint_size);
    }

    void release_one_fossil();
    Event* recover();
    AccessSet* take_access_set();
    void take_undo_records();
    void undo_rare(Effect effect, Lp& lp);
    void end_sharing(Step* step, Lp& lp);
    void commit_rare(Effect effect);
    void coast_to(Step* target, Lp& lp);

    Pool pool_;
    const bool keeps_its_steps_;
    std::size_t largest_never_logged_ = SIZE_MAX;  // of the checkpoints
    bool logs_at_random_ = false;
    std::size_t uncommitted_bytes_ = 0;
    Step* step_ = nullptr;  // the one being executed; null during a replay
    std::uint64_t executions_ = 0;
    EventCost event_cost_;
    double copying_waste_ = 0;
    std::vector<Step*> replay_;
    std::vector<Step*> fossils_;     // the last step of each interval that is no longer needed
    Event* fossil_event_ = nullptr;  // of a step that has been released
    const Event* replayed_ = nullptr;
    Counters counters_;
};

}  // namespace tidemark::kernel
