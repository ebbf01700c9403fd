// The thread that watches a run: it takes the samples for --stats, and keeps the progress line up to date.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "kernel/base/gauges.h"
#include "kernel/monitor/memory_use.h"
#include "kernel/monitor/series.h"
#include "kernel/monitor/terminal.h"

namespace tidemark::kernel {

// Make it once the output library is attached, and stop it before that detaches.
class Monitor {
public:
    using Clock = std::chrono::steady_clock;

    Monitor(const Gauges& gauges, const Terminal& terminal, Clock::time_point start, double end);
    ~Monitor() { stop(); }
    Monitor(const Monitor&) = delete;
    Monitor& operator=(const Monitor&) = delete;

    // Takes a last sample, and the progress line away. It may be called again.
    std::span<const Reading> stop();

private:
    void watch();
    Reading sample() const;
    void show(const Reading& now) const;

    const Gauges& gauges_;
    const Terminal& terminal_;
    const Clock::time_point start_;
    const double end_;
    const pid_t process_ = getpid();  // A forked child has no such thread.
    const MemoryUse memory_;
    Series series_;
    std::mutex mutex_;  // guards `stopping_`
    std::condition_variable told_to_stop_;
    bool stopping_ = false;
    std::thread thread_;
};

}  // namespace tidemark::kernel
