// A thread that sleeps until the daemon hangs up, so that a kernel that is not printing also learns of it.
#pragma once

#include <pthread.h>

#include <condition_variable>
#include <functional>
#include <mutex>

#include "common/signals_blocked.h"
#include "shm/control.h"

namespace tidemark::stubs {

class HangUpWatcher {
public:
    // If no thread can be had, the kernel learns when it next waits for the daemon.
    HangUpWatcher(const shm::Control& control, std::function<void()> on_hang_up)
        : control_(control), on_hang_up_(std::move(on_hang_up)) {
        const SignalsBlocked blocked;
        // Not std::thread, which frees memory on the new thread and so makes the C library map another heap.
        started_ = pthread_create(&thread_, nullptr, watch, this) == 0;
    }
    // Hangs up.
    ~HangUpWatcher() {
        {
            const std::scoped_lock lock(mutex_);
            ending_ = true;
        }
        end_.notify_one();
        control_.hang_up();
        if (started_) pthread_join(thread_, nullptr);
    }
    HangUpWatcher(const HangUpWatcher&) = delete;
    HangUpWatcher& operator=(const HangUpWatcher&) = delete;

private:
    static void* watch(void* watcher) {
        auto& self = *static_cast<HangUpWatcher*>(watcher);
        while (!self.control_.hangs_up(std::chrono::hours(1))) continue;
        // A thread that was waiting for an answer has read the cause, so it reports first.
        constexpr std::chrono::milliseconds head_start{100};
        std::unique_lock lock(self.mutex_);
        if (!self.end_.wait_for(lock, head_start, [&] { return self.ending_; })) self.on_hang_up_();
        return nullptr;
    }

    const shm::Control& control_;
    std::function<void()> on_hang_up_;
    std::mutex mutex_;
    std::condition_variable end_;
    bool ending_ = false;
    pthread_t thread_{};
    bool started_ = false;
};

}  // namespace tidemark::stubs
