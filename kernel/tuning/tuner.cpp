#include "kernel/tuning/tuner.h"

#include <algorithm>

namespace tidemark::kernel {
namespace {

// From here on, an event's cost is mostly the model's.
constexpr double coarse_seconds = 3e-6;
constexpr double share_for_trials = 0.02;

bool is_coarse(const Period& period) { return period.event_seconds() >= coarse_seconds; }

// The share of its threads that the shared scheduler can be hoped to use, after what its queue costs.
double hoped_of_sharing(const Period& period) {
    constexpr double queue_seconds = 0.7e-6;
    return is_coarse(period) ? 0.95 * period.event_seconds() / (period.event_seconds() + queue_seconds) : 0;
}

// Every pending event moves into the shared queue for a trial, and back after it. A short run cannot repay that.
bool can_afford_sharing(const Period& period, double seconds_so_far) {
    constexpr double moving_seconds = 0.4e-6;
    return static_cast<double>(period.pending) * moving_seconds <= share_for_trials * seconds_so_far;
}

// One period says little if the load moves, so the earlier ones still count, each half as much as the next.
Period blend(const Period& earlier, const Period& period) {
    return {earlier.seconds / 2 + period.seconds, earlier.events / 2 + period.events,
            earlier.useful_seconds / 2 + period.useful_seconds};
}

}  // namespace

double Tuner::trial_seconds() const {
    constexpr double events_per_thread = 100;
    return std::max(configuration().scheduler == &single_thread ? 0.002 : 0.006,
                    events_per_thread * recent_.event_seconds());
}

// The likeliest first.
std::vector<Configuration> Tuner::candidates() const {
    const auto [scheduler, threads] = best_;
    const double use = recent_.speed_up() / threads;
    const bool worth_sharing =
        limits_.may_share &&
        hoped_of_sharing(recent_) * (scheduler == &single_thread ? limits_.threads : threads) > recent_.speed_up();
    std::vector<Configuration> candidates;
    if (scheduler == &single_thread) {
        if (worth_sharing) candidates.push_back({&shared_scheduler, limits_.threads});
        candidates.push_back({&bound_scheduler, limits_.threads});
        if (limits_.may_park && limits_.threads > 2) candidates.push_back({&bound_scheduler, 2});
        return candidates;
    }
    if (scheduler == &bound_scheduler && worth_sharing) candidates.push_back({&shared_scheduler, threads});
    if (scheduler == &shared_scheduler && use < 0.85) candidates.push_back({&bound_scheduler, threads});
    if (limits_.may_park && threads >= 4 && use < 0.6) candidates.push_back({scheduler, threads / 2});
    if (threads < limits_.threads) candidates.push_back({scheduler, std::min(2 * threads, limits_.threads)});
    if (recent_.speed_up() < 1.1 || recent_.event_seconds() < 0.5e-6) candidates.push_back({&single_thread, 1});
    return candidates;
}

void Tuner::observe(const Period& period, bool settled) {
    // Before this, start-up and a window that is still finding its size would decide.
    constexpr std::uint64_t warm_up_events = 50'000;
    constexpr double warm_up_useful_seconds = 0.05;
    now_ += period.seconds + period.change_seconds;
    events_ += period.events;
    if (period.events == 0) return;
    if (candidate_) return judge(period);
    recent_ = blend(recent_, period);
    if (events_ < warm_up_events && static_cast<double>(events_) * period.event_seconds() < warm_up_useful_seconds)
        return;
    if (!settled && ++unsettled_periods_ < 2) return;
    unsettled_periods_ = 0;
    for (const Configuration& configuration : candidates()) {
        if (configuration.scheduler == &shared_scheduler && best_.scheduler != &shared_scheduler &&
            !can_afford_sharing(period, now_))
            continue;
        const Record& record = records_[configuration];
        const double change = recent_.event_seconds() / record.event_seconds;
        if (record.due > now_ && change < 3 && change > 1.0 / 3) continue;
        candidate_ = configuration;
        return;
    }
}

void Tuner::judge(const Period& trial) {
    constexpr double shortest_wait = 0.05;
    constexpr double longest_wait = 10;
    // Large events differ so much in cost that their number says little about a short period.
    const double ratio =
        is_coarse(trial) && is_coarse(recent_) ? trial.speed_up() / recent_.speed_up() : trial.rate() / recent_.rate();
    // A trial is short and so is noisy. To give up threads takes a clear win.
    const bool wins = ratio > (candidate_->threads < best_.threads ? 1.1 : 1.02);
    const double lost = trial.seconds * (1 - std::min(ratio, 1 / ratio)) + 2 * trial.change_seconds;
    Record& loser = records_[wins ? best_ : *candidate_];
    // A configuration that has just lost its place is soon tried again.
    loser.wait = wins ? shortest_wait : std::clamp(4 * loser.wait, shortest_wait, longest_wait);
    loser.due = now_ + (wins ? loser.wait + 20 * lost : std::max(loser.wait, lost / share_for_trials));
    if (wins) best_ = *candidate_, recent_ = trial;
    loser.event_seconds = recent_.event_seconds();
    candidate_.reset();
}

}  // namespace tidemark::kernel
