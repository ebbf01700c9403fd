#include "kernel/run/continuation.h"

namespace tidemark::kernel {

Continuation::Continuation(const World& world, bool may_adopt)
    : lps_(world),
      shared_(
          world, SharedMemory::Reach::threads, [this] { return handlers_alone(); }, may_adopt) {}

std::uint64_t Continuation::handlers_alone() const {
    if (executor_ == nullptr) return handlers_before_;
    const bool counts_passes = shared_.reach() == SharedMemory::Reach::ranks;
    return handlers_before_ + executor_->events() + (counts_passes ? executor_->pass_calls() : 0);
}

// A time that has been reached is no reason to pause, so that one command can serve every resume.
void Continuation::begin(SequentialExecutor<PoolAgenda>& executor, PoolAgenda& agenda, bool keeps_steps) {
    executor_ = &executor;
    Coordinator* coordinator = agenda.coordinator();
    RemoteHeaps* heaps = nullptr;
    if (shared_.reach() == SharedMemory::Reach::ranks && shared_.may_lead_to_lps()) heaps = lps_.own_heaps();
    if (coordinator != nullptr) heaps = &coordinator->remote();
    shared_.go_on_with(heaps);
    shared_.resume();
    if (heaps != nullptr) agenda.show_handlers_to(shared_);
    if (pause_time_ && *pause_time_ > passed_pause_time_) executor.pause_at(*pause_time_);
    if (progress_) {
        if (!keeps_steps) shared_.stop_adopting();
        lps_.bring_back(agenda.worker_pool(), coordinator,
                        heaps != nullptr ? shared_.constants() : std::vector<Extent>());
    }
    if (const LibraryScope scope; !folder_.empty()) remove_unused_parts(folder_);
    progress_ ? executor.go_on_from(*std::exchange(progress_, std::nullopt)) : executor.initialise();
}

bool Continuation::end(SequentialExecutor<PoolAgenda>& executor, PoolAgenda& agenda) {
    if (!executor.is_paused()) return false;
    const Progress& progress = progress_.emplace(executor.progress());
    is_at_pause_time_ = executor.is_at_pause_time();
    if (is_at_pause_time_) passed_pause_time_ = pause_time_.value();
    if (progress.events != 0) passed_pause_time_ = std::max(passed_pause_time_, progress.last_time);
    shared_.watch_all();
    pending_ = lps_.put_away(agenda.worker_pool(), agenda.coordinator(), folder_);
    // The next workers count from 0.
    handlers_before_ = handlers_alone() + (progress.events - events_before_ - executor.events());
    events_before_ = progress.events;
    executor_ = nullptr;
    shared_.settle({}, 0);
    return true;
}

}  // namespace tidemark::kernel
