#include "kernel/tuning/tuner.h"

#include <algorithm>

namespace tidemark::kernel {
namespace {

// From here on, an event's cost is mostly the model's.
constexpr double coarse_seconds = 3e-6;
// Below this, it is mostly the scheduler's.
constexpr double fine_seconds = 0.5e-6;
constexpr double share_for_trials = 0.01;
constexpr double share_for_one_thread = 0.04;  // of the run so far, for one trial against it

bool is_coarse(const Period& period) { return period.event_seconds() >= coarse_seconds; }
bool is_fine(const Period& period) { return period.event_seconds() < fine_seconds; }

// The share of its threads that the shared scheduler can be hoped to use, after what its queue costs.
double hoped_of_sharing(const Period& period) {
    constexpr double queue_seconds = 0.7e-6;
    return is_coarse(period) ? 0.95 * period.event_seconds() / (period.event_seconds() + queue_seconds) : 0;
}

// Every pending event moves into the other scheduler's queue for a trial, and back after it.
double moving_seconds(const Period& period, const Scheduler* scheduler) {
    return static_cast<double>(period.pending) * (scheduler == &shared_scheduler ? 0.4e-6 : 0.1e-6);
}

bool is_mostly_serial(const Period& period) { return period.serial_seconds > 0.8 * period.seconds; }

// So many that their number tells the speed, though their costs may differ.
constexpr double fair_sample = 1000;

// An event may take several times as long on a worker as on one thread, and its time there counts as useful all the
// same. So even threads that seem to pay are tried against one, once the run can afford that.
bool is_one_thread_worth_a_trial(const Period& period, double now) {
    constexpr double most_slowdown = 4;
    if (period.is_spread) return false;
    if (period.speed_up() < 1.1 || is_fine(period)) return true;
    const double cost = fair_sample * period.event_seconds() + period.checkpoint_seconds();
    return period.speed_up() < most_slowdown && cost < share_for_one_thread * now;
}

// One period says little if the load moves, so the earlier ones still count, each half as much as the next.
Period blend(const Period& earlier, const Period& period) {
    Period both = period;
    both.seconds += earlier.seconds / 2;
    both.events += earlier.events / 2;
    both.useful_seconds += earlier.useful_seconds / 2;
    both.serial_seconds += earlier.serial_seconds / 2;
    return both;
}

}  // namespace

double Tuner::trial_seconds() const {
    constexpr double events_per_thread = 100;
    constexpr double snapshots = 10;
    const Scheduler* scheduler = configuration().scheduler;
    const double usual = (scheduler == &single_thread ? 0.002 : 0.004) * (1U << trial_periods_);
    const double sample = std::min(fair_sample * recent_.event_seconds(), share_for_one_thread * now_);
    return std::max({usual, events_per_thread * recent_.event_seconds(), is_against_one_thread() ? sample : 0,
                     scheduler == &windowed_scheduler ? snapshots * guess_.snapshot_seconds : 0});
}

bool Tuner::can_use_windows(const Period& period) const {
    constexpr double least_efficiency = 0.5;
    return !period.needs_steps && guess_.efficiency > least_efficiency;
}

// The likeliest first.
std::vector<Configuration> Tuner::candidates() const {
    const auto [scheduler, threads] = best_;
    const double use = recent_.speed_up() / threads;
    const bool worth_sharing =
        limits_.may_share &&
        hoped_of_sharing(recent_) * (scheduler == &single_thread ? limits_.threads : threads) > recent_.speed_up();
    std::vector<Configuration> candidates;
    if (is_mostly_serial(recent_))
        return recent_.is_spread ? candidates : std::vector<Configuration>{{&single_thread, 1}};
    if (scheduler != &windowed_scheduler && can_use_windows(recent_) &&
        (scheduler == &single_thread || is_fine(recent_) || guess_.efficiency > use))
        candidates.push_back({&windowed_scheduler, scheduler == &single_thread ? limits_.threads : threads});
    if (scheduler == &single_thread) {
        if (worth_sharing) candidates.push_back({&shared_scheduler, limits_.threads});
        candidates.push_back({&bound_scheduler, limits_.threads});
        if (limits_.may_park && limits_.threads > 2) candidates.push_back({&bound_scheduler, 2});
        return candidates;
    }
    if (scheduler == &bound_scheduler && worth_sharing) candidates.push_back({&shared_scheduler, threads});
    if (scheduler != &bound_scheduler && use < 0.85) candidates.push_back({&bound_scheduler, threads});
    if (limits_.may_park && threads >= 4 && use < 0.6) candidates.push_back({scheduler, threads / 2});
    if (threads < limits_.threads) candidates.push_back({scheduler, std::min(2 * threads, limits_.threads)});
    if (is_one_thread_worth_a_trial(recent_, now_)) candidates.push_back({&single_thread, 1});
    return candidates;
}

void Tuner::observe(const Period& period, bool settled) {
    // Before this, start-up and a window that is still finding its size would decide.
    constexpr std::uint64_t warm_up_events = 50'000;
    constexpr double warm_up_seconds = 0.015;
    now_ += period.seconds + period.change_seconds;
    events_ += period.events;
    if (period.events == 0) return;
    if (candidate_) return observe_trial(period);
    if (!warming_since_) warming_since_ = now_;
    const bool has_slowed = period.rate() < recent_.rate() / 2;
    recent_ = has_slowed ? period : blend(recent_, period);
    if (best_.scheduler == &windowed_scheduler && period.needs_steps) {
        best_.scheduler = &bound_scheduler;
        return;
    }
    if (events_ < warm_up_events && now_ - *warming_since_ < warm_up_seconds) return;
    if (!settled && ++unsettled_periods_ < 2) return;
    unsettled_periods_ = 0;
    for (const Configuration& configuration : candidates()) {
        if (!is_due(configuration, period)) continue;
        candidate_ = configuration;
        return;
    }
}

// A short run cannot repay a trial that moves or copies much.
bool Tuner::is_due(const Configuration& candidate, const Period& period) {
    const bool is_shared = candidate.scheduler == &shared_scheduler;
    if (candidate.scheduler != best_.scheduler && (is_shared || candidate.scheduler == &windowed_scheduler)) {
        const double cost = moving_seconds(period, candidate.scheduler) + (is_shared ? 0 : guess_.snapshot_seconds);
        if (cost > (is_shared ? 0.02 : 0.15) * now_) return false;
    }
    const Record& record = records_[candidate];
    const double change = recent_.event_seconds() / record.event_seconds;
    return record.due <= now_ || change >= 3 || change <= 1.0 / 3 || recent_.rate() < 0.4 * record.rival_rate;
}

// Large events differ so much in cost that their number says little about a short period.
double Tuner::gain_of(const Period& trial) const {
    const bool has_many = is_against_one_thread() && static_cast<double>(trial.events) >= fair_sample / 2;
    return is_coarse(trial) && is_coarse(recent_) && !has_many ? trial.speed_up() / recent_.speed_up()
                                                               : trial.rate() / recent_.rate();
}

// The samples of small events are mostly the scheduler's own work.
bool Tuner::is_against_busy_threads() const {
    return candidate_->scheduler == &single_thread && recent_.speed_up() > 1.3 && !is_fine(recent_);
}

bool Tuner::is_against_one_thread() const {
    return best_.scheduler == &single_thread || configuration().scheduler == &single_thread;
}

// Where windows should keep the threads busy, they do less work than `bound`, so a close trial goes their way. Threads
// that are busy do not give way to one for a little either: their next trial would start with no checkpoints.
double Tuner::least_gain() const {
    constexpr double usual = 1.03;
    constexpr double against_windows = 1.15;
    constexpr double against_busy_threads = 1.2;
    if (is_against_busy_threads()) return against_busy_threads;
    if (guess_.efficiency < 0.75 || is_coarse(recent_)) return usual;
    if (best_.scheduler == &windowed_scheduler && candidate_->scheduler == &bound_scheduler) return against_windows;
    return best_.scheduler == &bound_scheduler && candidate_->scheduler == &windowed_scheduler ? 1 / against_windows
                                                                                               : usual;
}

// One period is noisy. While the outcome is close, more cost little.
void Tuner::observe_trial(const Period& period) {
    constexpr unsigned most_periods = 3;
    constexpr double longest_first_touch_seconds = 0.01;
    const bool is_first_use = !std::exchange(records_[*candidate_].has_run, true);
    trial_ = ++trial_periods_ <= 2 ? period : blend(trial_, period);
    const double ratio = gain_of(trial_);
    lost_ += period.seconds * std::max(1 - gain_of(period), 0.0) + 2 * period.change_seconds;
    const bool may_be_page_faults = is_first_use && period.seconds < longest_first_touch_seconds;
    const bool is_clear_win = ratio > (is_against_busy_threads() ? 2 : 1.3);
    const bool is_clear = is_clear_win || (ratio < (is_first_use ? 0.15 : 0.6) && !may_be_page_faults);
    if (is_clear || is_mostly_serial(recent_) || is_mostly_serial(trial_) || trial_periods_ == most_periods)
        judge(ratio, trial_);
}

void Tuner::judge(double ratio, const Period& trial) {
    constexpr double shortest_wait = 0.05;
    constexpr double longest_wait = 10;
    const bool wins = is_mostly_serial(recent_) || (!is_mostly_serial(trial) && ratio > least_gain());
    // What the next trial of the loser should cost.
    const double lost = std::exchange(lost_, 0) + (wins ? trial.seconds * std::max(1 - 1 / ratio, 0.0) : 0);
    Record& loser = records_[wins ? best_ : *candidate_];
    // A configuration that has just lost its place is soon tried again, unless it lost by far.
    loser.wait = wins ? shortest_wait : std::clamp(4 * loser.wait, shortest_wait, longest_wait);
    loser.due = now_ + (wins && ratio < 1.5 ? loser.wait + 50 * lost : std::max(loser.wait, lost / share_for_trials));
    loser.has_run = true;
    if (wins) best_ = *candidate_, recent_ = trial;
    loser.event_seconds = recent_.event_seconds();
    loser.rival_rate = recent_.rate();
    candidate_.reset();
    trial_periods_ = 0;
}

}  // namespace tidemark::kernel
