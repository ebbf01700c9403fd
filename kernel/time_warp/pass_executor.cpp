#include "kernel/time_warp/pass_executor.h"

#include <cmath>

#include "kernel/execution/watchdog.h"

namespace tidemark::kernel {

void PassExecutor::begin(const Pass& pass, std::uint32_t first, std::uint32_t ranks) {
    pass_ = pass;
    committed_ = next_ = first;
    is_stuck_ = false;
    all_answers_ = true;
    begin_pass(pass);
    tidemark_keep_lps(true);
    accessor().begin_phase(nullptr);
    accessor().share_references(ranks);
}

PassProgress PassExecutor::run_for(Phase::Duration length) {
    before_speculating();
    const auto end = Worker::Clock::now() + length;
    const auto must_pause = [this] {
        return world().memory().is_pressing() || cut_short.load(std::memory_order_relaxed) || changes().wants_pause();
    };
    for (; next_ < world().lps && !is_stuck_; next_ += is_stuck_ ? 0 : 1) {
        if (!worker_pool_.runs(LpId{next_})) continue;
        if (record_bytes_ > world().memory_budget.window || must_pause() || Worker::Clock::now() > end) break;
        is_stuck_ = !call(LpId{next_});
    }
    return {next_, is_stuck_, must_pause()};
}

// A log may come to hold all of the heap, twice over while it grows.
bool PassExecutor::has_room_to_undo(const Lp& lp) const {
    const std::size_t size = lp.state.heap.image_size();
    return size <= world().memory_budget.window || world().memory().would_leave_margin(3 * size);
}

// Returns false if it was abandoned.
bool PassExecutor::call(LpId id) {
    Lp& lp = world()[id];
    if (!has_room_to_undo(lp)) return false;
    worker_pool_.worker_of(id).hand_over(lp);
    const LpState before = lp.state;
    event_.key = {.time = pass_.time(), .receiver = id};
    record_ = {id};
    ++executions_;
    if (!is_initialising()) {
        accessor().log_stores(lp.state.heap, lp.state.checkpoint_size());
        if (Extras* extras = Extras::find(lp.state.heap); extras != nullptr) extras->log();
    }
    const bool completed = completes([&] {
        enter(event_, lp, TIDEMARK_SPECULATIVE);
        if (pass_.output_time() != event_.key.time)
            tidemark_begin_event(index_of(id), pass_.output_time(), 0, TIDEMARK_SPECULATIVE);
        record_.answer = call_for(pass_);
    });
    record_.output = leave();
    const bool stands = completed && (record_.output.flags & TIDEMARK_NEEDS_ALONE) == 0;
    keep_record(before);
    return stands;
}

void PassExecutor::keep_record(const LpState& before) {
    changes().pending_writes().take_open(
        [&](const PendingWrites::PendingWrite& write) { record_.writes.push_back(write); });
    if (!is_initialising()) {
        const std::span<const std::byte> log = accessor().store_saver().log().records();
        record_.undo.resize(sizeof before + log.size());
        std::memcpy(record_.undo.data(), &before, sizeof before);
        std::ranges::copy(log, record_.undo.data() + sizeof before);
        accessor().store_saver().take_nanoseconds();
    }
    accessor().finish();
    if (record_.undo.empty() && record_.output.mark == 0 && record_.writes.empty() && record_.freed.empty()) return;
    record_bytes_ += record_.bytes();
    records_.push_back(std::move(record_));
}

bool PassExecutor::defer_free(void* block) {
    const Uninterrupted whole;
    record_.freed.push_back(block);
    return true;
}

void PassExecutor::post(LpId receiver, double time, Tiebreak rest, Content content) {
    const Uninterrupted whole;
    PendingSet& set = worker_pool_.runs(receiver) ? worker_pool_.worker_of(receiver).pending() : outgoing_;
    set.add(Key::of(receiver, time, rest), content);
}

void PassExecutor::commit_before(std::uint32_t lp) {
    for (; !records_.empty() && index_of(records_.front().lp) < lp; records_.pop_front()) {
        const Record& record = records_.front();
        record_bytes_ -= record.bytes();
        all_answers_ &= record.answer;
        for (const auto& [key, kind, change] : record.writes)
            kind == PendingWrites::Kind::summed ? write_log().add_unordered(change)
                                                : write_log().add_ordered(key, change);
        for (void* block : record.freed) std::free(block);
    }
    committed_ = lp;
    tidemark_commit_before(pass_.output_time(), 0, lp);
}

bool PassExecutor::end() {
    for (; !records_.empty(); records_.pop_back()) {
        const Record& record = records_.back();
        if (record.output.mark != 0)
            tidemark_rollback_from(index_of(record.lp), record.output.mark, pass_.output_time(), pass_.output_time());
        if (record.undo.empty()) continue;
        LpState& state = world()[record.lp].state;
        UndoLog::apply(std::span(record.undo).subspan(sizeof state), state.heap);
        std::memcpy(&state, record.undo.data(), sizeof state);
    }
    record_bytes_ = 0;
    if (is_stuck_ && next_ == committed_ && alone_because() == Watchdog::reason) Watchdog::be_more_patient();
    if (is_initialising() && committed_ != world().lps) {
        const LpState empty{};
        for (std::uint32_t lp = committed_; lp < std::min(next_ + 1, world().lps); ++lp) {
            if (worker_pool_.runs(LpId{lp}))
                world()[LpId{lp}].state.restore(reinterpret_cast<const std::byte*>(&empty));
        }
        const auto is_undone = [this](const Event& event) { return index_of(event.key.origin()) >= committed_; };
        for (PendingSet* set : worker_pool_.pending_sets()) set->remove_if(is_undone);
        outgoing_.remove_if(is_undone);
    }
    write_log().sort_newest();
    SpeculativeAccessor::end_phase();
    return all_answers_;
}

}  // namespace tidemark::kernel
