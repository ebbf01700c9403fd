// How far a worker may run ahead of GVT, and how often it talks to the others.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "kernel/memory/memory_limit.h"

namespace tidemark::kernel {

// The window is a number of uncommitted events, so it suits any time scale and bounds memory. It narrows while
// rollbacks waste much work, and widens while they waste little.
class Optimism {
public:
    static constexpr std::size_t narrowest = 16;
    static constexpr std::size_t widest = 6144;

    explicit Optimism(std::size_t bytes = largest_window) : bytes_(bytes) {}

    // A worker whose window is full runs only stragglers: events before some step that it has already taken.
    bool is_full(std::size_t events, std::size_t bytes) const {
        return events >= window() || (bytes >= bytes_ && events >= 2);
    }
    // Past this, it makes room for a straggler by undoing every later step.
    bool is_overfull(std::size_t events, std::size_t bytes) const {
        return events >= 2 * widest || bytes >= 4 * bytes_;
    }

    std::size_t window() const { return std::min(window_, restraint_); }
    // Holds the window to this, or to the narrowest, whatever it has learnt.
    void restrain(std::size_t events) { restraint_ = std::max(events, narrowest); }

    // Events between two looks at the channels. A look costs a few cache misses; a late one causes rollbacks.
    std::size_t batch(double event_nanoseconds) const {
        constexpr double longest_nanoseconds = 20'000;
        return std::clamp<std::size_t>(static_cast<std::size_t>(longest_nanoseconds / event_nanoseconds), 1,
                                       window() / 8);
    }

    // Whether to report for GVT, given what has been run since the last report. Output waits for this too.
    bool report_due(std::size_t events, double event_nanoseconds, std::size_t bytes) const {
        constexpr double longest_nanoseconds = 500'000;
        // The rest of a wide window is slack, for the times when another worker has lost its core to the daemon.
        constexpr std::size_t most_events = 512;
        return events >= std::min(window() / 4, most_events) ||
               static_cast<double>(events) * event_nanoseconds >= longest_nanoseconds || bytes >= bytes_ / 2;
    }

    // Takes the running totals in events, and how many were uncommitted. A window that is not used proves nothing: the
    // worker that lags is never rolled back, and would go too far once it leads.
    void observe(std::uint64_t committed, std::uint64_t waste, std::size_t held = SIZE_MAX) {
        fullest_ = std::max(fullest_, held);
        const std::uint64_t wasted = waste - waste_;
        const std::uint64_t all = committed - committed_ + wasted;
        if (all < std::max<std::size_t>(2 * window_, 256)) return;
        if (wasted * 8 > all) window_ = std::max(window_ * 3 / 4, narrowest);
        if (wasted * 24 < all && fullest_ >= window_ * 3 / 4) window_ = std::min(window_ * 5 / 4, widest);
        committed_ = committed;
        waste_ = waste;
        fullest_ = 0;
    }

private:
    std::size_t bytes_;
    std::size_t window_ = 256;
    std::size_t restraint_ = SIZE_MAX;
    std::uint64_t committed_ = 0;
    std::uint64_t waste_ = 0;
    std::size_t fullest_ = 0;  // since those
};

}  // namespace tidemark::kernel
