// Chooses the scheduler and the number of threads for `--scheduler auto`, by measured event rate. It runs the best
// configuration so far, and at intervals tries a candidate for a short period. No clock is read here.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "kernel/time_warp/scheduler.h"
#include "kernel/tuning/lookahead.h"
#include "kernel/tuning/period.h"

namespace tidemark::kernel {

struct Configuration {
    const Scheduler* scheduler;
    std::uint32_t threads;

    friend auto operator<=>(const Configuration&, const Configuration&) = default;
};

class Tuner {
public:
    struct Limits {
        std::uint32_t threads;
        bool may_share;  // Some rank has several threads.
        bool may_park;
    };

    explicit Tuner(const Limits& limits) : limits_(limits), best_{&bound_scheduler, limits.threads} {}

    void begin_on_one_thread() { best_ = {&single_thread, 1}; }

    const Configuration& configuration() const { return candidate_ ? *candidate_ : best_; }
    bool on_trial() const { return candidate_.has_value(); }
    // How long its next period should be.
    double trial_seconds() const;

    // Takes a period of `configuration`. If it is not `settled`, its LPs have just been rebound, and it gets another
    // period first.
    void observe(const Period& period, bool settled = true);
    // Before `observe`, if the period has shown the delays between workers.
    void foresee(const LookaheadGuess& guess) { guess_ = guess; }

private:
    struct Record {
        double due = 0;            // for its next trial
        double wait = 0;           // after its last
        double event_seconds = 1;  // When events cost far more or less than this, its last trial no longer counts.
        bool has_run = false;
        double rival_rate = 0;  // Nor does it when the best has become far slower than this.
    };

    std::vector<Configuration> candidates() const;
    bool is_due(const Configuration& candidate, const Period& period);
    bool can_use_windows(const Period& period) const;
    bool is_against_one_thread() const;
    bool is_against_busy_threads() const;
    double gain_of(const Period& trial) const;
    double least_gain() const;
    void observe_trial(const Period& period);
    void judge(double ratio, const Period& trial);

    Limits limits_;
    Configuration best_;
    LookaheadGuess guess_;
    Period recent_;  // the last few of `best_`
    std::optional<Configuration> candidate_;
    unsigned trial_periods_ = 0;  // so far
    Period trial_;                // those but the first, which fills caches and faults pages in
    double lost_ = 0;             // by all of them
    std::map<Configuration, Record> records_;
    double now_ = 0;
    std::optional<double> warming_since_;  // the end of the first period, which may have been all start-up
    std::uint64_t events_ = 0;
    unsigned unsettled_periods_ = 0;
};

}  // namespace tidemark::kernel
