// Chooses the scheduler and the number of threads for `--scheduler auto`, by measured event rate. It runs the best
// configuration so far, and at intervals tries a candidate for a short period. No clock is read here.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "kernel/time_warp/scheduler.h"

namespace tidemark::kernel {

struct Configuration {
    const Scheduler* scheduler;
    std::uint32_t threads;

    friend auto operator<=>(const Configuration&, const Configuration&) = default;
};

// The measurements of one period, in which the configuration stays the same.
struct Period {
    double seconds = 0;
    std::uint64_t events = 0;       // committed
    double useful_seconds = 0;      // that those took, on all threads together
    double change_seconds = 0;      // that it took to change to this configuration
    std::uint64_t pending = 0;      // events at its end, on this rank
    std::uint64_t state_bytes = 0;  // of the LPs' heaps, on this rank

    double rate() const { return static_cast<double>(events) / seconds; }
    double event_seconds() const { return useful_seconds / static_cast<double>(events); }
    // Not to be trusted for small events, whose cost is mostly the scheduler's own.
    double speed_up() const { return useful_seconds / seconds; }
};

class Tuner {
public:
    struct Limits {
        std::uint32_t threads;
        bool may_share;  // Some rank has several threads.
        bool may_park;
    };

    explicit Tuner(const Limits& limits) : limits_(limits), best_{&bound_scheduler, limits.threads} {}

    const Configuration& configuration() const { return candidate_ ? *candidate_ : best_; }
    bool on_trial() const { return candidate_.has_value(); }
    // How long the trial should be.
    double trial_seconds() const;

    // Takes a period of `configuration`. If it is not `settled`, its LPs have just been rebound, and it gets another
    // period first.
    void observe(const Period& period, bool settled = true);

private:
    struct Record {
        double due = 0;            // for its next trial
        double wait = 0;           // after its last
        double event_seconds = 1;  // When events cost far more or less than this, its last trial no longer counts.
    };

    std::vector<Configuration> candidates() const;
    void judge(const Period& trial);

    Limits limits_;
    Configuration best_;
    Period recent_;  // the last few of `best_`
    std::optional<Configuration> candidate_;
    std::map<Configuration, Record> records_;
    double now_ = 0;
    std::uint64_t events_ = 0;
    unsigned unsettled_periods_ = 0;
};

}  // namespace tidemark::kernel
