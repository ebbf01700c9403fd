// Lets a run that a handler ends still say what it has counted.
#pragma once

#include <functional>

#include "kernel/core/tally.h"

namespace tidemark::kernel {

// An engine keeps one on the main thread while it runs.
class LiveTally {
public:
    explicit LiveTally(std::function<Tally()> count) : count_(std::move(count)) { current_ = this; }
    ~LiveTally() { current_ = nullptr; }
    LiveTally(const LiveTally&) = delete;
    LiveTally& operator=(const LiveTally&) = delete;

    static Tally so_far() { return current_ != nullptr ? current_->count_() : Tally{}; }

private:
    static inline constinit thread_local const LiveTally* current_ = nullptr;
    std::function<Tally()> count_;
};

}  // namespace tidemark::kernel
