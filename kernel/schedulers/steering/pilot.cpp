#include "kernel/schedulers/steering/pilot.h"

#include <algorithm>

namespace tidemark::kernel {
namespace {

// From here on, an event's cost is mostly the model's.
constexpr double coarse_seconds = 3e-6;
constexpr double share_for_trials = 0.02;

bool is_coarse(const Lap& lap) { return lap.event_seconds() >= coarse_seconds; }

// The share of its threads that the shared scheduler can be hoped to use, after what its queue costs.
double hoped_of_sharing(const Lap& lap) {
    constexpr double queue_seconds = 0.7e-6;
    return is_coarse(lap) ? 0.95 * lap.event_seconds() / (lap.event_seconds() + queue_seconds) : 0;
}

// Every pending event moves into the shared queue for a trial, and back after it. A short run cannot repay that.
bool can_afford_sharing(const Lap& lap, double seconds_so_far) {
    constexpr double moving_seconds = 0.4e-6;
    return static_cast<double>(lap.pending) * moving_seconds <= share_for_trials * seconds_so_far;
}

// One lap says little if the load moves, so the earlier ones still count, each half as much as the next.
Lap blend(const Lap& earlier, const Lap& lap) {
    return {earlier.seconds / 2 + lap.seconds, earlier.events / 2 + lap.events,
            earlier.useful_seconds / 2 + lap.useful_seconds};
}

}  // namespace

double Pilot::trial_seconds() const {
    constexpr double events_per_thread = 100;
    return std::max(way().scheduler == &single_thread ? 0.002 : 0.006, events_per_thread * lead_.event_seconds());
}

// The likeliest first.
std::vector<Way> Pilot::rivals() const {
    const auto [scheduler, threads] = leader_;
    const double use = lead_.speed_up() / threads;
    const bool worth_sharing =
        limits_.may_share &&
        hoped_of_sharing(lead_) * (scheduler == &single_thread ? limits_.threads : threads) > lead_.speed_up();
    std::vector<Way> rivals;
    if (scheduler == &single_thread) {
        if (worth_sharing) rivals.push_back({&shared_scheduler, limits_.threads});
        rivals.push_back({&bound_scheduler, limits_.threads});
        if (limits_.may_park && limits_.threads > 2) rivals.push_back({&bound_scheduler, 2});
        return rivals;
    }
    if (scheduler == &bound_scheduler && worth_sharing) rivals.push_back({&shared_scheduler, threads});
    if (scheduler == &shared_scheduler && use < 0.85) rivals.push_back({&bound_scheduler, threads});
    if (limits_.may_park && threads >= 4 && use < 0.6) rivals.push_back({scheduler, threads / 2});
    if (threads < limits_.threads) rivals.push_back({scheduler, std::min(2 * threads, limits_.threads)});
    if (lead_.speed_up() < 1.1 || lead_.event_seconds() < 0.5e-6) rivals.push_back({&single_thread, 1});
    return rivals;
}

void Pilot::observe(const Lap& lap, bool settled) {
    // Before this, start-up and a window that is still finding its size would decide.
    constexpr std::uint64_t warm_up_events = 50'000;
    constexpr double warm_up_useful_seconds = 0.05;
    now_ += lap.seconds + lap.change_seconds;
    events_ += lap.events;
    if (lap.events == 0) return;
    if (rival_) return judge(lap);
    lead_ = blend(lead_, lap);
    if (events_ < warm_up_events && static_cast<double>(events_) * lap.event_seconds() < warm_up_useful_seconds) return;
    if (!settled && ++unsettled_laps_ < 2) return;
    unsettled_laps_ = 0;
    for (const Way& way : rivals()) {
        if (way.scheduler == &shared_scheduler && leader_.scheduler != &shared_scheduler && !can_afford_sharing(lap, now_)) continue;
        const Record& record = records_[way];
        const double change = lead_.event_seconds() / record.event_seconds;
        if (record.due > now_ && change < 3 && change > 1.0 / 3) continue;
        rival_ = way;
        return;
    }
}

void Pilot::judge(const Lap& trial) {
    constexpr double shortest_wait = 0.05;
    constexpr double longest_wait = 10;
    // Large events differ so much in cost that their number says little about a short lap.
    const double ratio =
        is_coarse(trial) && is_coarse(lead_) ? trial.speed_up() / lead_.speed_up() : trial.rate() / lead_.rate();
    // A trial is short and so is noisy. To give up threads takes a clear win.
    const bool wins = ratio > (rival_->threads < leader_.threads ? 1.1 : 1.02);
    const double lost = trial.seconds * (1 - std::min(ratio, 1 / ratio)) + 2 * trial.change_seconds;
    Record& loser = records_[wins ? leader_ : *rival_];
    // After an upset, the old leader soon has a second chance.
    loser.wait = wins ? shortest_wait : std::clamp(4 * loser.wait, shortest_wait, longest_wait);
    loser.due = now_ + (wins ? loser.wait + 20 * lost : std::max(loser.wait, lost / share_for_trials));
    if (wins) leader_ = *rival_, lead_ = trial;
    loser.event_seconds = lead_.event_seconds();
    rival_.reset();
}

}  // namespace tidemark::kernel
