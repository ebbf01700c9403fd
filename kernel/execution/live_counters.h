// Gives the counters for --stats when a handler ends the process in the middle of a run.
#pragma once

#include <functional>

#include "kernel/base/counters.h"

namespace tidemark::kernel {

// An engine keeps one on the main thread while it runs.
class LiveCounters {
public:
    explicit LiveCounters(std::function<Counters()> count) : count_(std::move(count)) { current_ = this; }
    ~LiveCounters() { current_ = nullptr; }
    LiveCounters(const LiveCounters&) = delete;
    LiveCounters& operator=(const LiveCounters&) = delete;

    static Counters so_far() { return current_ != nullptr ? current_->count_() : Counters{}; }

private:
    static inline constinit thread_local const LiveCounters* current_ = nullptr;
    std::function<Counters()> count_;
};

}  // namespace tidemark::kernel
