// What `--scheduler auto` runs next. It keeps to the way that has been fastest, and now and then tries a rival that the
// cost of events and the use made of the threads suggest. No clock is read here.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "kernel/schedulers/scheduler.h"

namespace tidemark::kernel {

struct Way {
    const Scheduler* scheduler;
    std::uint32_t threads;

    friend auto operator<=>(const Way&, const Way&) = default;
};

// What came of a stretch of one way.
struct Lap {
    double seconds = 0;
    std::uint64_t events = 0;       // committed
    double useful_seconds = 0;      // that those took, on all threads together
    double change_seconds = 0;      // that it took to change to this way
    std::uint64_t pending = 0;      // events at its end, on this rank
    std::uint64_t state_bytes = 0;  // of the LPs' heaps, on this rank

    double rate() const { return static_cast<double>(events) / seconds; }
    double event_seconds() const { return useful_seconds / static_cast<double>(events); }
    // Not to be trusted for small events, whose cost is mostly the scheduler's own.
    double speed_up() const { return useful_seconds / seconds; }
};

class Pilot {
public:
    struct Limits {
        std::uint32_t threads;
        bool may_share;  // Some rank has several threads.
        bool may_park;
    };

    explicit Pilot(const Limits& limits) : limits_(limits), leader_{&bound_scheduler, limits.threads} {}

    const Way& way() const { return rival_ ? *rival_ : leader_; }
    bool on_trial() const { return rival_.has_value(); }
    // How long the trial should be.
    double trial_seconds() const;

    // Takes a lap of `way`. A leader that is not `settled` has just been rebound, and gets another lap first.
    void observe(const Lap& lap, bool settled = true);

private:
    struct Record {
        double due = 0;            // for its next trial
        double wait = 0;           // after its last
        double event_seconds = 1;  // When events cost far more or less than this, its last trial no longer counts.
    };

    std::vector<Way> rivals() const;
    void judge(const Lap& trial);

    Limits limits_;
    Way leader_;
    Lap lead_;  // the leader's last few
    std::optional<Way> rival_;
    std::map<Way, Record> records_;
    double now_ = 0;
    std::uint64_t events_ = 0;
    unsigned unsettled_laps_ = 0;
};

}  // namespace tidemark::kernel
