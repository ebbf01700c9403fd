// How a worker with nothing to do waits. There may be more threads than cores, so it soon gives its core away.
#pragma once

#include <chrono>
#include <thread>

#include "common/processor.h"

namespace tidemark::kernel {

class Backoff {
public:
    void reset() { waits_ = 0; }

    void wait() {
        constexpr unsigned spins = 32;
        constexpr unsigned yields = 2000;
        constexpr unsigned naps = 3000;
        waits_ += waits_ < naps ? 1 : 0;
        if (waits_ < spins) return pause_in_spin();
        if (waits_ < yields) return std::this_thread::yield();
        std::this_thread::sleep_for(std::chrono::microseconds(waits_ < naps ? 50 : 2000));
    }

private:
    unsigned waits_ = 0;
};

}  // namespace tidemark::kernel
