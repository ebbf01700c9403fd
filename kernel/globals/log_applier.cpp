#include "kernel/globals/log_applier.h"

namespace tidemark::kernel {

void LogApplier::expect(std::size_t workers) {
    in_use_.clear();
    for (Queue& queue : std::span(queues_).first(workers)) {
        queue.frontier = {};
        in_use_.push_back(&queue.write_log);
    }
}

void LogApplier::hand_in(std::size_t worker, WriteLog& write_log, const Key& frontier) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return;
    Queue& queue = queues_[worker];
    if (queue.write_log.ordered_changes() >= backlog) apply();
    if (queue.write_log.ordered_changes() >= most) return;
    queue.write_log.take_ordered(write_log);
    queue.frontier = frontier;
    has_news_.store(true, std::memory_order_relaxed);
}

void LogApplier::list_write_logs(std::vector<WriteLog*>& write_logs) {
    write_logs.insert(write_logs.end(), in_use_.begin(), in_use_.end());
}

void LogApplier::try_to_apply() {
    if (const std::unique_lock lock(mutex_, std::try_to_lock); lock) apply();
}

void LogApplier::apply() {
    has_news_.store(false, std::memory_order_relaxed);
    Key limit = Key::never();
    for (const Queue& queue : std::span(queues_).first(in_use_.size())) limit = std::min(limit, queue.frontier);
    WriteLog::apply_ordered(in_use_, limit);
}

}  // namespace tidemark::kernel
