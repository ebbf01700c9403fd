#include "kernel/core/speculator.h"

#include <algorithm>
#include <cstdlib>

#include "common/uninterrupted.h"

namespace tidemark::kernel {

void Speculator::require_alone(const char* reason) {
    tally_.alone_because = reason;
    running_heap = nullptr;  // so that a Watchdog does not jump as well
    siglongjmp(abandoned_, 1);
}

Event* Speculator::recover() {
    after_abandoning();
    const tidemark_event_output output = leave();
    if (replaying()) replay_went_astray(tally_.alone_because);
    Event* event = step_->event;
    if (output.mark != 0) step_->output_mark = output.mark;
    undo(world()[event->key.receiver], event->key);
    undo_cancelled();
    return event;
}

bool Speculator::defer_free(void* block) {
    if (replaying()) return false;  // It is the replay's own: a step that frees an older block is never replayed.
    const Uninterrupted whole;
    note(Effect::freed(block), 0);
    step_->ends_interval = true;
    return true;
}

template <class Visitor>
void Speculator::take_effects(Step* step, Visitor&& visit) {
    if (!step->effects.newest) return;
    visit(step->effects.newest);
    for (EffectList* list = step->effects.older; list != nullptr;) {
        visit(list->newest);
        pool_.release(std::exchange(list, list->older), sizeof(EffectList));
    }
}

void Speculator::cancel(Event* event) {
    event->cancelled = true;
    ++newly_cancelled_;
    cancelled_.push_back(event);
    undo_cancelled();
}

// A list, not recursion, because a cascade can be as long as the history.
void Speculator::undo_cancelled() {
    while (!cancelled_.empty()) {
        const Event* event = cancelled_.back();
        cancelled_.pop_back();
        if (event->step != nullptr) undo(world()[event->key.receiver], event->key);
    }
    for (; newly_cancelled_ != 0; --newly_cancelled_) cancelled_pending();
}

void Speculator::undo_from(const Key& key) {
    for (const Entry& entry : history_) {
        if (entry.step != nullptr && !entry.before(key)) undo(world()[entry.step->event->key.receiver], key);
    }
    undo_cancelled();
}

// Undoes the LP's steps at or after `from`, of which there is at least one.
void Speculator::undo(Lp& lp, const Key& from) {
    const Key latest = lp.newest->event->key;
    std::uint64_t output_mark = 0;
    for (bool more = true; more;) {
        Step* step = lp.newest;
        lp.newest = step->previous;
        --lp.uncommitted;
        more = lp.uncommitted != 0 && lp.newest->event->key >= from;
        if (!more) coast_to(step, lp);
        if (step->output_mark != 0) output_mark = step->output_mark;
        if (step->voted) {
            lp.can_end = false;
            ++undecided_;
        }
        undo_effects(step);
        history_[step->slot].step = nullptr;
        --uncommitted_;
        uncommitted_bytes_ -= step->weight;
        ++tally_.events_rolled_back;
        step->event->step = nullptr;
        requeue(step->event);
        pool_.release(step, sizeof(Step) + step->checkpoint_size);
    }
    if (output_mark != 0) tidemark_rollback_from(index_of(latest.receiver), output_mark, from.time, latest.time);
    lp.calm /= 2;
    ++tally_.rollbacks;
}

void Speculator::undo_effects(Step* step) {
    take_effects(step, [&](Effect effect) {
        if (effect.is_sent_away()) return retract(effect.receipt(), step->event->key);
        if (!effect.is_sent_here()) return;
        effect.event()->cancelled = true;
        ++newly_cancelled_;
        if (effect.event()->step != nullptr) cancelled_.push_back(effect.event());
    });
}

// Brings the LP to its state before `target`: back to a checkpoint, then forward again in silence.
void Speculator::coast_to(Step* target, Lp& lp) {
    replay_.clear();
    Step* first = target;
    while (first->checkpoint_size == 0) replay_.push_back(first = first->previous);
    lp.state.restore(first->checkpoint());
    step_ = nullptr;
    for (auto step = replay_.rbegin(); step != replay_.rend(); ++step) {
        enter(*(*step)->event, lp, TIDEMARK_REPLAY);
        handle(*(*step)->event, lp, (*step)->asked);
        leave();
    }
    tally_.events_replayed += replay_.size();
    // Where one rollback lands another is likely to, so a new interval starts as soon as it can.
    lp.countdown = std::min<std::uint16_t>(target->countdown, 1);
}

// By now the steps have left the cache. Each stage uses what the one before it fetched.
[[gnu::always_inline]] inline void Speculator::prefetch_for_commit(std::size_t slot) const {
    if (slot + 12 >= history_.size()) return;
    __builtin_prefetch(history_[slot + 12].step);
    if (const Step* step = history_[slot + 8].step; step != nullptr) __builtin_prefetch(step->event);
    if (const Step* step = history_[slot + 4].step; step != nullptr)
        __builtin_prefetch(&world()[step->event->key.receiver]);
}

void Speculator::commit(const Key& gvt) {
    std::uint32_t kept = 0;
    for (std::size_t i = 0; i < history_.size(); ++i) {
        const Entry entry = history_[i];
        prefetch_for_commit(i);
        if (entry.step == nullptr) continue;
        if (entry.before(gvt)) {
            last_committed_time_ = std::max(last_committed_time_, entry.time);
            commit(entry.step);
        } else {
            entry.step->slot = kept;
            history_[kept++] = entry;
        }
    }
    history_.resize(kept);
    tally_.events_committed += uncommitted_ - kept;
    uncommitted_ = kept;
    tidemark_commit_before(gvt.time, gvt.depth, index_of(gvt.receiver));
}

inline void Speculator::commit(Step* step) {
    --world()[step->event->key.receiver].uncommitted;
    count_committed(*step->event);
    uncommitted_bytes_ -= step->weight;
    take_effects(step, [&](Effect effect) {
        if (effect.is_sent_away()) return confirm(effect.receipt());
        if (!effect.is_sent_here()) std::free(effect.block());
    });
    if (step->ends_interval) release_interval(step);
}

inline void Speculator::release_interval(Step* last) {
    for (Step* step = last; step != nullptr;) {
        Step* previous = step->checkpoint_size == 0 ? step->previous : nullptr;
        step->event->release(pool_);
        pool_.release(step, sizeof(Step) + step->checkpoint_size);
        step = previous;
    }
}

void Speculator::drop_checkpoint(Lp& lp) {
    if (std::exchange(lp.countdown, 0) != 0) release_interval(lp.newest);
}

bool Speculator::has_step_after(const Key& key) const {
    return std::any_of(history_.rbegin(), history_.rend(),
                       [&](const Entry& entry) { return entry.step != nullptr && !entry.before(key); });
}

std::optional<Key> Speculator::last_vote() const {
    if (undecided_ != 0) return std::nullopt;
    Key last{};
    for (const Entry& entry : history_) {
        if (entry.step != nullptr && entry.step->voted) last = std::max(last, entry.step->event->key);
    }
    return last;
}

}  // namespace tidemark::kernel
