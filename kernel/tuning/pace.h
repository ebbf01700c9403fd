// Notices when a run has suddenly become slow, so that a long period need not be waited out.
#pragma once

#include <cstdint>
#include <utility>

namespace tidemark::kernel {

class Pace {
public:
    void begin_period() { seconds_ = 0, events_ = 0; }
    void end_period(double rate) { last_rate_ = rate; }

    // Takes the totals of the period so far.
    bool has_collapsed(double seconds, std::uint64_t events) {
        constexpr double shortest_sample = 0.008;
        if (seconds - seconds_ < shortest_sample) return false;
        const auto lately = static_cast<double>(events - std::exchange(events_, events));
        return lately < last_rate_ / 3 * (seconds - std::exchange(seconds_, seconds));
    }

private:
    double last_rate_ = 0;
    double seconds_ = 0;  // These two are at the last look.
    std::uint64_t events_ = 0;
};

}  // namespace tidemark::kernel
