// How often a worker that keeps no steps takes a snapshot.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace tidemark::kernel {

// All times are seconds in which the worker has speculated. With interval t, snapshots take cost/t of the time, and to
// go back once in `gap` takes t/2. The sum is least at t = sqrt(2 * cost * gap).
class SnapshotInterval {
public:
    void note_snapshot(double began, double ended) {
        cost_ = ended - began;
        last_snapshot_ = ended;
    }
    void note_going_back(double now) {
        const double gap = now - std::exchange(last_going_back_, now);
        gap_ = gap_ ? *gap_ + (gap - *gap_) / 4 : gap;
    }
    bool is_due(double now) const {
        constexpr double costs_if_never_wrong = 50;
        const double best = std::sqrt(2 * cost_ * std::max(gap_.value_or(0), now - last_going_back_));
        return now - last_snapshot_ > std::max(best, gap_ ? cost_ : costs_if_never_wrong * cost_);
    }

private:
    double cost_ = 0;
    double last_snapshot_ = 0;
    double last_going_back_ = 0;
    std::optional<double> gap_;  // a running mean
};

}  // namespace tidemark::kernel
