#include "kernel/time_warp/time_warp.h"

#include <algorithm>
#include <cstdlib>

#include "common/uninterrupted.h"

namespace tidemark::kernel {

void TimeWarp::choose_state_saving(bool at_random) {
    constexpr std::size_t cheap_to_copy = 2048;
    accessor().use_adopted_memory();
    logs_at_random_ = at_random;
    largest_never_logged_ = !SharedMemory::current().sees_all_stores() ? SIZE_MAX
                            : at_random                                ? sizeof(LpState)
                                                                       : cheap_to_copy;
}

bool TimeWarp::prefers_log(LpId id, const Lp& lp, std::size_t checkpoint_size) {
    const bool is_cheaper =
        world().saving_costs_of(id).review(checkpoint_size, event_nanoseconds(), lp.events_per_rollback);
    return logs_at_random_ ? executions_ % 5 < 3 : is_cheaper;
}

Step* TimeWarp::begin_logged_step(Event* event, Lp& lp) {
    release_one_fossil();
    auto* step = new (pool_.allocate(sizeof(Step) + sizeof(LpState))) Step{event, lp.newest, sizeof(LpState), 1};
    new (step->checkpoint()) LpState(lp.state);
    step->asked = must_ask(lp);
    ++counters_.events_logged;
    accessor().log_stores(lp.state.heap, world().saving_costs_of(event->key.receiver).bytes());
    if (Extras* extras = Extras::find(lp.state.heap); extras != nullptr) extras->log();
    return open_step(step, lp);
}

// A replay would start from a checkpoint that lacks the adopted memory, so a step that wrote there ends its interval.
void TimeWarp::take_undo_records() {
    StoreSaver& saver = accessor().store_saver();
    const std::span<const std::byte> bytes = saver.log().records();
    if (!bytes.empty()) {
        auto* records = new (pool_.allocate(sizeof(UndoRecords) + bytes.size())) UndoRecords{bytes.size()};
        std::ranges::copy(bytes, records->bytes().begin());
        note(Effect(records), bytes.size());
    } else if (step_->is_logged == 0) {
        return;
    }
    const double nanoseconds = saver.take_nanoseconds();
    const LpId id = step_->event->key.receiver;
    Lp& lp = world()[id];
    if (step_->is_logged != 0) {
        lp.logs_stores = world().saving_costs_of(id).observe_log(nanoseconds) && !logs_at_random_;
    } else if (std::exchange(lp.countdown, 0) != 0) {
        world().saving_costs_of(id).note_cut_short();
    }
    step_->ends_interval = true;
}

Event* TimeWarp::recover() {
    const tidemark_event_output output = leave();
    if (replaying()) replay_went_astray(alone_because());
    counters_.alone_because = alone_because();
    Event* event = step_->event;
    if (output.mark != 0) step_->output_mark = output.mark;
    take_access_set();
    undo(world()[event->key.receiver], event->key);
    return event;
}

// The step owns it from now on. It may be null.
AccessSet* TimeWarp::take_access_set() {
    if (keeps_its_steps_) close_pending_writes(step_);
    take_undo_records();
    std::unique_ptr<AccessSet> access_set = accessor().finish();
    if (access_set) note(Effect(access_set.get()), access_set->bytes());
    return access_set.release();
}

void TimeWarp::end_sharing(Step* step, Lp& lp) {
    AccessSet* access_set = take_access_set();
    if (access_set == nullptr) return;
    if (!access_set->read.empty()) {  // The versions that it read will not be kept for a replay.
        step->ends_interval = true;
        lp.countdown = 0;
    }
    if (access_set->versioned.empty()) return;
    access_set->announced = true;
    announce(access_set->key, access_set->notice(Notice::write));
    versions_written();
}

void TimeWarp::undo_rare(Effect effect, Lp& lp) {
    if (effect.is_action()) effect.take_action()->is_undone.store(true, std::memory_order_relaxed);
    if (effect.is_undo_records()) {
        UndoLog::apply(effect.undo_records()->bytes(), lp.state.heap);
        pool_.release(effect.undo_records(), sizeof(UndoRecords) + effect.undo_records()->size);
    }
    if (!effect.is_access_set()) return;
    std::unique_ptr<AccessSet> access_set(effect.access_set());
    if (access_set->announced) announce(access_set->key, access_set->notice(Notice::retract));
    changes().undo(std::move(access_set));
}

void TimeWarp::commit_rare(Effect effect) {
    if (effect.is_undo_records())
        return pool_.release(effect.undo_records(), sizeof(UndoRecords) + effect.undo_records()->size);
    if (effect.is_action()) return effect.take_action().reset();
    effect.is_access_set() ? changes().commit(std::unique_ptr<AccessSet>(effect.access_set()))
                           : std::free(effect.block());
}

// By now the steps have left the cache. Each prefetch uses what the one before it fetched.
void TimeWarp::commit_all(std::span<Step* const> steps) {
    constexpr std::ptrdiff_t distance = 12;
    const auto count = std::ssize(steps);
    const auto step_at = [&](std::ptrdiff_t at) { return at >= 0 && at < count ? steps.data()[at] : nullptr; };
    for (std::ptrdiff_t at = count > 4 * distance ? -3 * distance : 0; at < count; ++at) {
        if (const Step* step = step_at(at + 3 * distance)) {
            __builtin_prefetch(step);
            __builtin_prefetch(&step->scheduler_flag);
        }
        if (const Step* step = step_at(at + 2 * distance)) {
            __builtin_prefetch(step->event);
            if (step->effects.older != nullptr) __builtin_prefetch(step->effects.older);
        }
        if (const Step* step = step_at(at + distance)) __builtin_prefetch(&world()[step->event->key.receiver]);
        if (at >= 0) commit(steps.data()[at]);
    }
}

bool TimeWarp::defer_free(void* block) {
    if (replaying()) return false;  // It is the replay's own: a step that frees an older block is never replayed.
    const Uninterrupted whole;
    note(Effect::freed(block), 0);
    step_->ends_interval = true;
    return true;
}

void TimeWarp::undo(Lp& lp, const Key& from) {
    const Key latest = lp.newest->event->key;
    std::uint64_t output_mark = 0;
    for (bool more = true; more;) {
        Step* step = lp.newest;
        lp.newest = step->previous;
        --lp.uncommitted;
        more = lp.uncommitted != 0 && lp.newest->event->key >= from;
        if (step->output_mark != 0) output_mark = step->output_mark;
        if (step->voted) lp.can_end = false;
        take_effects(step, [&](Effect effect) {
            if (effect.is_sent_away()) return retract(effect.receipt(), step->event->key);
            effect.is_sent_here() ? cancel(effect.event()) : undo_rare(effect, lp);
        });
        if (step->is_logged != 0) {
            lp.state = *reinterpret_cast<const LpState*>(step->checkpoint());
            lp.countdown = 0;
        } else if (!more || lp.newest->is_logged != 0) {
            coast_to(step, lp);
        }
        if (step->has_pending_writes) changes().pending_writes().withdraw(step->pending_write);
        uncommitted_bytes_ -= step->weight;
        ++counters_.events_rolled_back;
        step->event->step = nullptr;
        undone(step);
        pool_.release(step, sizeof(Step) + step->checkpoint_size);
    }
    if (output_mark != 0) tidemark_rollback_from(index_of(latest.receiver), output_mark, from.time, latest.time);
    lp.events_per_rollback = lp.events_per_rollback >> 1 & INT16_MAX;
    ++counters_.rollbacks;
    ++world().rollbacks_of(latest.receiver);
}

// Brings the LP to its state before `target`: back to a checkpoint, then forward again in silence.
void TimeWarp::coast_to(Step* target, Lp& lp) {
    replay_.clear();
    Step* first = target;
    while (first->checkpoint_size == 0) {
        replay_.push_back(first = first->previous);
        __builtin_prefetch(first->event);
    }
    lp.state.restore(first->checkpoint());
    if (target->countdown != 0)  // The state is copied back, and will be saved again before its time.
        copying_waste_ += 2 * copy_nanoseconds(first->checkpoint_size) / event_nanoseconds();
    step_ = nullptr;
    for (auto step = replay_.rbegin(); step != replay_.rend(); ++step) {
        replayed_ = (*step)->event;
        enter(*replayed_, lp, TIDEMARK_REPLAY);
        handle(*replayed_, lp, (*step)->asked);
        leave();
        if (accessor().is_busy()) accessor().finish();
    }
    counters_.events_replayed += replay_.size();
    // Where one rollback lands another is likely to, so a new interval starts as soon as it can.
    lp.countdown = std::min<std::uint16_t>(target->countdown, 1);
    lp.logs_stores = false;
}

void TimeWarp::end_interval(Lp& lp) {
    if (std::exchange(lp.countdown, 0) == 0) return;
    lp.newest->ends_interval = true;
    if (lp.uncommitted != 0) return;
    const LibraryScope scope;  // The LP's heap may already be the running one.
    fossils_.push_back(lp.newest);
    release_fossils();
}

// An interval is a list whose steps left the cache long ago. This releases what the last call fetched, and the coming
// step reuses that memory.
void TimeWarp::release_one_fossil() {
    if (fossil_event_ != nullptr) std::exchange(fossil_event_, nullptr)->release(pool_);
    if (fossils_.empty()) return;
    Step* step = fossils_.back();
    fossil_event_ = step->event;
    __builtin_prefetch(&fossil_event_->type);
    step->checkpoint_size != 0 ? fossils_.pop_back() : static_cast<void>(fossils_.back() = step->previous);
    if (!fossils_.empty()) __builtin_prefetch(fossils_.back());
    pool_.release(step, sizeof(Step) + step->checkpoint_size);
}

// All intervals are walked side by side, so that their misses overlap.
void TimeWarp::release_fossils() {
    if (fossil_event_ != nullptr) std::exchange(fossil_event_, nullptr)->release(pool_);
    while (!fossils_.empty()) {
        for (const Step* step : fossils_) {
            __builtin_prefetch(&step->event->type);
            if (step->checkpoint_size == 0) __builtin_prefetch(step->previous);
        }
        std::size_t kept = 0;
        for (Step* step : fossils_) {
            if (step->checkpoint_size == 0) fossils_[kept++] = step->previous;
            release(step);
        }
        fossils_.resize(kept);
    }
}

}  // namespace tidemark::kernel
