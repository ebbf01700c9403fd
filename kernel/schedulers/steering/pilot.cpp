#include "kernel/schedulers/steering/pilot.h"

#include <algorithm>

namespace tidemark::kernel {
namespace {

// From here on, the shared queue costs little beside an event.
constexpr double coarse_seconds = 10e-6;

bool is_coarse(const Lap& lap) { return lap.event_seconds() >= coarse_seconds; }

}  // namespace

double Pilot::trial_seconds() const {
    constexpr double events_per_thread = 100;
    return std::max(way().mode == Mode::single ? 0.002 : 0.006, events_per_thread * lead_.event_seconds());
}

// The likeliest first.
std::vector<Way> Pilot::rivals() const {
    const auto [mode, threads] = leader_;
    const double use = lead_.speed_up() / threads;
    const bool worth_sharing = limits_.may_share && is_coarse(lead_);
    std::vector<Way> rivals;
    if (mode == Mode::single) {
        if (worth_sharing) rivals.push_back({Mode::shared, limits_.threads});
        rivals.push_back({Mode::bound, limits_.threads});
        if (limits_.may_park && limits_.threads > 2) rivals.push_back({Mode::bound, 2});
        return rivals;
    }
    if (mode == Mode::bound && worth_sharing && use < 0.92) rivals.push_back({Mode::shared, threads});
    if (mode == Mode::shared && use < 0.92) rivals.push_back({Mode::bound, threads});
    if (limits_.may_park && threads >= 4 && use < 0.6) rivals.push_back({mode, threads / 2});
    if (threads < limits_.threads) rivals.push_back({mode, std::min(2 * threads, limits_.threads)});
    if (lead_.speed_up() < 1.1 || lead_.event_seconds() < 0.5e-6) rivals.push_back({Mode::single, 1});
    return rivals;
}

void Pilot::observe(const Lap& lap, bool settled) {
    // Before this, start-up and a window that is still finding its size would decide.
    constexpr std::uint64_t warm_up_events = 50'000;
    constexpr double warm_up_useful_seconds = 0.1;
    now_ += lap.seconds + lap.change_seconds;
    events_ += lap.events;
    if (lap.events == 0) return;
    if (rival_) return judge(lap);
    lead_ = lap;
    if (events_ < warm_up_events && static_cast<double>(events_) * lap.event_seconds() < warm_up_useful_seconds) return;
    if (!settled && ++unsettled_laps_ < 2) return;
    unsettled_laps_ = 0;
    for (const Way& way : rivals()) {
        if (records_[way].due > now_) continue;
        rival_ = way;
        return;
    }
}

void Pilot::judge(const Lap& trial) {
    constexpr double shortest_wait = 0.05;
    constexpr double longest_wait = 10;
    constexpr double share_for_trials = 0.01;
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
    rival_.reset();
}

}  // namespace tidemark::kernel
