// Makes the logged changes of a rank's workers in real memory while they go on, so that no pause is needed for it. No
// handler can tell: one that reads such bytes runs alone, and a copy of them is made only to be overwritten.
#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "kernel/globals/write_log.h"

namespace tidemark::kernel {

// Nobody waits for it: a call does nothing while another thread is in one.
class LogApplier {
public:
    // A worker hands its changes in when it has this many, so that they are still in the cache.
    static constexpr std::size_t batch = 512;
    // Past this many of one worker's, they are applied even if no worker is idle.
    static constexpr std::size_t backlog = 8 * batch;
    // If so many cannot be applied, some frontier stands still. It then takes no more, until a pause.
    static constexpr std::size_t most = 8 * backlog;

    explicit LogApplier(std::size_t workers) : queues_(workers) {}

    // Between phases: only the first so many workers will hand in.
    void expect(std::size_t workers);
    // Takes the write log's ordered changes. That worker will commit none before `frontier` from now on.
    void hand_in(std::size_t worker, WriteLog& write_log, const Key& frontier);
    // For a worker that has nothing else to do.
    void catch_up() {
        if (has_news_.load(std::memory_order_relaxed)) try_to_apply();
    }
    // At rest: adds those that hold what it has not applied.
    void list_write_logs(std::vector<WriteLog*>& write_logs);

private:
    struct Queue {
        WriteLog write_log;
        Key frontier;
    };

    void try_to_apply();
    void apply();

    alignas(no_false_sharing) std::atomic<bool> has_news_ = false;  // publishes nothing: the mutex does
    alignas(no_false_sharing) std::mutex mutex_;
    std::vector<Queue> queues_;
    std::vector<WriteLog*> in_use_;
};

}  // namespace tidemark::kernel
