// The part of a device's header through which a kernel that fills every core chooses where its daemon runs.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>

#include "common/ring.h"

namespace tidemark::shm {

// Every access is relaxed: these are hints, and the daemon wakes by itself if none comes.
class alignas(no_false_sharing) Offers {
public:
    using Clock = std::chrono::steady_clock;

    // The daemon's side, before and after it sleeps. `close` gives the slack of the offer that it took, or zero.
    void open_at(Clock::time_point time, int own_core) {
        core_.store(own_core, std::memory_order_relaxed);
        open_at_.store(std::chrono::nanoseconds(time.time_since_epoch()).count(), std::memory_order_relaxed);
    }
    std::chrono::microseconds close() {
        open_at_.store(closed, std::memory_order_relaxed);
        return std::chrono::microseconds(slack_.exchange(0, std::memory_order_relaxed));
    }

    // The kernel's side. Whether the daemon takes the offer, which it does at most once for each sleep.
    bool make(double slack_seconds) {
        std::int64_t from = open_at_.load(std::memory_order_relaxed);
        if (from == closed || Clock::now().time_since_epoch() < std::chrono::nanoseconds(from)) return false;
        if (!open_at_.compare_exchange_strong(from, closed, std::memory_order_relaxed)) return false;
        const double microseconds = slack_seconds > 0 ? 1e6 * std::min(slack_seconds, 1.0) : 0;
        slack_.store(static_cast<std::uint32_t>(microseconds), std::memory_order_relaxed);
        return true;
    }
    int daemons_core() const { return core_.load(std::memory_order_relaxed); }

private:
    static constexpr std::int64_t closed = 0;

    std::atomic<std::int64_t> open_at_;  // in nanoseconds
    std::atomic<std::uint32_t> slack_;   // in microseconds
    std::atomic<std::int32_t> core_;
};

}  // namespace tidemark::shm
