// Estimates how long a parallel run would have taken on one thread.
#pragma once

#include <cstdint>
#include <optional>

namespace tidemark::kernel {

// Large events take as long as their handlers did. Small ones take what they took when one thread last ran them.
class SpeedUp {
public:
    void add_on_one_thread(double seconds, std::uint64_t events) {
        if (events == 0) return;
        recent_seconds_ = recent_seconds_ / 2 + seconds;
        recent_events_ = recent_events_ / 2 + static_cast<double>(events);
        event_seconds_ = recent_seconds_ / recent_events_;
        saved_ += static_cast<double>(unpriced_events_) * *event_seconds_;
        unpriced_events_ = 0;
    }
    // Returns how long one thread would have taken, as far as that is known yet.
    double add_parallel(double seconds, std::uint64_t events, double handler_seconds) {
        constexpr double small_seconds = 0.5e-6;
        const auto count = static_cast<double>(events);
        const bool is_small = handler_seconds < small_seconds * count;
        const double serial = is_small && event_seconds_ ? count * *event_seconds_ : handler_seconds;
        const bool is_known = !is_small || event_seconds_;
        unpriced_events_ += is_known ? 0 : events;
        all_events_ += events;
        saved_ += (is_known ? serial : 0) - seconds;
        return serial;
    }
    std::optional<double> of_run(double seconds) const {
        constexpr std::uint64_t negligible = 50;
        return unpriced_events_ * negligible > all_events_ ? std::nullopt : std::optional(1 + saved_ / seconds);
    }

private:
    double recent_seconds_ = 0;  // These two are on one thread.
    double recent_events_ = 0;
    std::optional<double> event_seconds_;
    std::uint64_t all_events_ = 0;
    std::uint64_t unpriced_events_ = 0;
    double saved_ = 0;
};

}  // namespace tidemark::kernel
