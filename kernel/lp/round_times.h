// When a model's rounds are held. A round at time t follows every event before t, and precedes every other.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "kernel/lp/world.h"

namespace tidemark::kernel {

// The times follow from committed events alone, so they are the same however the model is run.
class RoundTimes {
public:
    static constexpr double never = std::numeric_limits<double>::infinity();

    // A `period` of 0 asks for times that suit any time scale.
    RoundTimes(double period, double end, std::uint32_t lps) : period_(period), end_(end), lps_(lps) {}

    double next() const { return next_; }

    // Call once the LPs are initialised, and after each round. `next_event` is `no_end` if there is none.
    void plan(double next_event, std::uint64_t events_run) {
        last_plan_ = {next_event, events_run, next_};
        if (next_event >= end_) next_event = no_end;
        const bool first = planned_++ == 0;
        if (first) origin_ = next_event;
        // A period is kept up to the end time, so that what the rounds print is a whole series.
        const bool more = next_event != no_end || (period_ > 0 && end_ != no_end && next_ < end_);
        if (!first && !more) {
            next_ = never;
        } else if (period_ > 0) {
            next_ = std::min(periodic(), end_);
        } else {
            next_ = next_event == no_end ? 0 : std::min(after(next_event, events_run), end_);
        }
    }

    // Whether the next round might have another time, or none, if the run ended later.
    bool depends_on_end() const { return next_ >= end_ || last_plan_.next_event >= end_; }
    // No round that depended on the end may have been held.
    void change_end(double end) {
        end_ = end;
        if (planned_ == 0) return;
        --planned_;
        next_ = last_plan_.last_round;
        plan(last_plan_.next_event, last_plan_.events_run);
    }

private:
    struct LastPlan {
        double next_event;
        std::uint64_t events_run;
        double last_round;
    };

    double periodic() const {
        const double time = static_cast<double>(planned_) * period_;
        return end_ - time < period_ * 1e-6 ? end_ : time;  // Rounding must not add a round just before the end.
    }

    // No round is empty, and a run overshoots by 3% at most. The first events of many LPs span orders of magnitude,
    // and a round visits every LP, so until there has been an event for each the elapsed time doubles instead.
    double after(double next_event, std::uint64_t events_run) const {
        const double step = (next_event - origin_) / (events_run < lps_ ? 1 : 32);
        // Not a subnormal number, which a model built with -ffast-math would read as 0.
        return std::max({next_event + step, std::nextafter(next_event, never), std::numeric_limits<double>::min()});
    }

    double period_;
    double end_;
    std::uint32_t lps_;
    double origin_ = 0;  // the time of the first event
    double next_ = never;
    std::uint64_t planned_ = 0;
    LastPlan last_plan_{};
};

}  // namespace tidemark::kernel
