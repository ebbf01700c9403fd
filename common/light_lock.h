// A lock that is seldom contended. It costs one atomic instruction, where std::mutex has two and three calls.
#pragma once

#include <atomic>
#include <chrono>
#include <thread>

namespace tidemark {

class LightLock {
public:
    void lock() {
        for (unsigned waits = 0; held_.exchange(true, std::memory_order_acquire); ++waits) wait(waits);
    }
    void unlock() { held_.store(false, std::memory_order_release); }

private:
    // Nobody is woken, so a waiter looks again.
    [[gnu::cold]] static void wait(unsigned waits) {
        constexpr unsigned yields = 64;
        waits < yields ? std::this_thread::yield() : std::this_thread::sleep_for(std::chrono::microseconds(100));
    }

    std::atomic<bool> held_ = false;  // stored by unlock, exchanged by lock
};

}  // namespace tidemark
