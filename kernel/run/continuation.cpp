#include "kernel/run/continuation.h"

#include "kernel/lp/image.h"

namespace tidemark::kernel {

Continuation::Continuation(const World& world, bool may_adopt)
    : world_(world),
      shared_(
          world, SharedMemory::Reach::threads,
          [this] { return events_before_ + (executor_ != nullptr ? executor_->events() : 0); }, may_adopt) {}

// A time that has been reached is no reason to pause, so that one command can serve every resume.
void Continuation::begin(SequentialExecutor<PoolAgenda>& executor, PoolAgenda& agenda, bool keeps_steps) {
    executor_ = &executor;
    shared_.resume();
    if (pause_time_ && *pause_time_ > passed_pause_time_) executor.pause_at(*pause_time_);
    if (!progress_) return executor.initialise();
    if (!keeps_steps) shared_.stop_adopting();
    events_.for_each([&](const Event& event) { agenda.post(event.key, event.content()); });
    events_.clear();
    pool_.trim();
    for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
        if (world_[LpId{lp}].can_end) agenda.vote(LpId{lp});
    }
    executor.go_on_from(*progress_);
    progress_.reset();
}

bool Continuation::end(SequentialExecutor<PoolAgenda>& executor, WorkerPool& worker_pool) {
    if (!executor.is_paused()) return false;
    const Progress& progress = progress_.emplace(executor.progress());
    is_at_pause_time_ = executor.is_at_pause_time();
    if (is_at_pause_time_) passed_pause_time_ = pause_time_.value();
    if (progress.events != 0) passed_pause_time_ = std::max(passed_pause_time_, progress.last_time);
    worker_pool.give_memory_back();
    for (std::uint32_t index = 0; index < world_.lps; ++index) {
        Lp& lp = world_[LpId{index}];
        LpImage::of(LpId{index}, std::exchange(lp, {})).apply_to(lp);
    }
    for (PendingSet* set : worker_pool.pending_sets()) {
        set->for_each([this](const Event& event) { events_.add(event.key, event.content()); });
        set->clear();
        set->pool().trim();
    }
    // The next workers count from 0.
    events_before_ = progress.events;
    executor_ = nullptr;
    shared_.settle({}, 0);
    return true;
}

}  // namespace tidemark::kernel
