#include "kernel/tuning/controller.h"

#include "kernel/partition/core_budget.h"
#include "kernel/partition/rebinding.h"

namespace tidemark::kernel {
namespace {

// A change visits every LP and pending event, so with many of them it should rest on a longer period.
double shortest_period(const Binding& binding) {
    constexpr double seconds_per_lp = 1e-6;
    return std::max(0.008, binding.lps() * seconds_per_lp);
}

// An LP that moves needs a new checkpoint. In a short period those would look like load, and send it back again.
double period_for_rebinding(const Period& period) {
    constexpr double checkpoints_of_all = 10;
    return checkpoints_of_all * period.checkpoint_seconds();
}

double next_period(double last, bool changed, const Binding& binding) {
    constexpr double longest = 0.5;
    return std::max(std::min(changed ? last / 2 : 2 * last, longest), shortest_period(binding));
}

// The time that the slowest kernel needs.
double finish_of(std::span<const Demand> kernels, const std::vector<std::uint32_t>& cores) {
    double finish = 0;
    for (std::size_t i = 0; i < kernels.size(); ++i) finish = std::max(finish, kernels[i].work / cores[i]);
    return finish;
}

// Applies the rule to the ranks of each node. A node keeps `current`, if there is one, unless it gains by the change.
std::vector<std::uint32_t> assign_by_node(std::span<const Demand> demands, const std::vector<std::uint32_t>& nodes,
                                          std::uint32_t cores, std::vector<std::uint32_t> current) {
    constexpr double least_gain = 0.1;
    const bool free = current.empty();
    current.resize(nodes.size());
    for (std::uint32_t node = 0; node <= std::ranges::max(nodes); ++node) {
        std::vector<Demand> kernels;
        std::vector<std::uint32_t> had;
        for (std::size_t rank = 0; rank < nodes.size(); ++rank) {
            if (nodes[rank] == node) kernels.push_back(demands[rank]), had.push_back(current[rank]);
        }
        const std::vector<std::uint32_t> given = assign_cores(kernels, cores);
        if (!free && finish_of(kernels, given) >= (1 - least_gain) * finish_of(kernels, had)) continue;
        for (std::size_t rank = 0, i = 0; rank < nodes.size(); ++rank) {
            if (nodes[rank] == node) current[rank] = given[i++];
        }
    }
    return current;
}

}  // namespace

std::vector<std::uint32_t> first_share(const std::vector<std::uint32_t>& threads,
                                       const std::vector<std::uint32_t>& nodes, std::uint32_t cores) {
    if (cores == 0) return threads;
    std::vector<Demand> demands(threads.size());
    std::ranges::transform(threads, demands.begin(), [](std::uint32_t most) { return Demand{1, 1, most}; });
    return assign_by_node(demands, nodes, cores, {});
}

// GCC 16 takes the empty `tuner_` for one that `emplace` may have to destroy.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
Controller::Controller(Policy policy, const Binding& first)
    : policy_(std::move(policy)),
      first_(first),
      rank_lps_(first.ranks()),
      // One thread has nobody to be wrong about, so it saves no state.
      plan_{first.workers() == 1           ? &single_thread
            : policy_.scheduler != nullptr ? policy_.scheduler
                                           : &bound_scheduler,
            first},
      dice_(policy_.shuffle.value_or(0)),
      period_seconds_(shortest_period(first)) {
    decisions_.threads.resize(first.workers());
    for (std::uint32_t lp = 0; first.ranks() > 1 && lp < first.lps(); ++lp) ++rank_lps_[first.rank_of(LpId{lp})];
    if (first.workers() > 1 && policy_.shuffle) {
        shuffle();
    } else if (can_change()) {
        // An even share of the cores is a poor guess, so it is soon looked at, even if a pause costs much.
        constexpr std::uint64_t events_before_sharing = 2000;
        plan_.seconds = period_seconds_;
        if (first.active() != first.threads()) plan_.events = events_before_sharing;
        if (policy_.scheduler == nullptr)
            tuner_.emplace(Tuner::Limits{first.active_workers(), first.workers() > first.ranks(), first.ranks() == 1});
        if (tuner_ && policy_.begins_on_one_thread && first.ranks() == 1) {
            tuner_->begin_on_one_thread();
            plan_.scheduler = &single_thread;
            plan_.binding = respread(first_, first_.threads(), {1});
        }
    }
    record(0);
}
#pragma GCC diagnostic pop

// To pause costs the conservative scheduler a snapshot, and there is nothing for it to learn.
bool Controller::can_change() const {
    if (first_.workers() == 1 || (policy_.scheduler != nullptr && policy_.scheduler->needs_lookahead)) return false;
    return policy_.scheduler == nullptr || policy_.scheduler == &windowed_scheduler || first_.ranks() > 1 ||
           first_.active() != first_.threads() ||
           (policy_.scheduler->gains_from_rebinding && policy_.rebind && first_.workers() > first_.ranks());
}

void Controller::count(std::span<const WorkerLoad> worker_loads) {
    for (std::size_t worker = 0; worker < worker_loads.size(); ++worker) {
        decisions_.threads[worker].committed += worker_loads[worker].committed;
        decisions_.threads[worker].undone += worker_loads[worker].undone;
    }
}

void Controller::migrate(const Groups& groups, std::span<const Move> moves) {
    for (const auto [group, from, to] : moves) {
        const auto lps = static_cast<std::uint32_t>(groups.lps_of(group).size());
        rank_lps_[from] -= lps;
        rank_lps_[to] += lps;
        decisions_.lps_migrated += lps;
    }
    first_ = after_moves(first_, groups, moves);
    interrupted_.reset();
    bind(after_moves(plan_.binding, groups, moves));
}

void Controller::decide(Period period, std::span<const WorkerLoad> worker_loads, double pause_seconds, double time) {
    count(worker_loads);
    now_ += period.seconds + period.change_seconds;
    period.useful_seconds += useful_seconds_of(worker_loads, plan_.scheduler->workers_share_steps);
    guess(period, worker_loads);
    if (policy_.shuffle) {
        shuffle(period);
        return record(time);
    }

    const bool trial = tuner_ && tuner_->on_trial();
    std::optional<Binding> better = share_load(period, worker_loads);
    if (!trial) period_seconds_ = next_period(period_seconds_, better.has_value(), first_);
    if (better) bind(std::move(*better));
    if (tuner_) tuner_->observe(period, !better);
    if (tuner_) follow_tuner(period.pending);

    // Long enough for a fair sample, and for the pause to cost little. The first events and pauses may be slow only
    // because they are the first.
    constexpr double events_per_thread = 100;
    constexpr double pauses = 40;
    const double event_seconds = period.events != 0 ? period.event_seconds() : 0;
    const double fair = std::max(events_per_thread * event_seconds, pauses * (pause_seconds + period.change_seconds));
    const bool is_trial = tuner_ && tuner_->on_trial();
    plan_.events = is_trial ? UINT64_MAX : most_events();
    plan_.seconds = is_trial ? tuner_->trial_seconds()
                             : std::max({period_seconds_, period_for_rebinding(period), std::min(fair, now_)});
    record(time);
}

// LPs change their rank only after several periods. A run has those early on, even if its pauses are slow.
std::uint64_t Controller::most_events() const {
    constexpr std::uint64_t least = 10'000;
    constexpr std::uint64_t events_per_lp = 32;
    if (first_.ranks() == 1 || !policy_.rebind) return UINT64_MAX;
    std::uint64_t so_far = 0;
    for (const auto& thread : decisions_.threads) so_far += thread.committed;
    return so_far == 0 ? UINT64_MAX : std::max({least, events_per_lp * first_.lps(), so_far});
}

// Only workers with LPs of their own send messages, and events that ran alone sent none.
void Controller::guess(const Period& period, std::span<const WorkerLoad> worker_loads) {
    if (plan_.scheduler == &single_thread || plan_.scheduler->workers_share_steps || plan_.scheduler->needs_lookahead)
        return;
    std::vector<DelayBin> delays;
    for (const WorkerLoad& load : worker_loads) delays.insert(delays.end(), load.delays.begin(), load.delays.end());
    LookaheadGuess guess =
        guess_lookahead(delays, period, first_.lps(), plan_.binding.active_workers(), first_.ranks());
    guess.efficiency *= 1 - period.serial_seconds / period.seconds;
    if (guess.lookahead > 0) plan_.lookahead = guess.lookahead;
    if (tuner_) tuner_->foresee(guess);
    if (policy_.shuffle && !delays.empty()) plan_.lookahead = delays[dice_() % delays.size()].least;
}

std::optional<Binding> Controller::share_load(const Period& period, std::span<const WorkerLoad> worker_loads) {
    if (plan_.scheduler == &single_thread) return std::nullopt;
    if (const auto active = share_cores(worker_loads); active != plan_.binding.active()) {
        ++decisions_.reassignments;
        return respread(first_, first_.threads(), active);
    }
    if (!plan_.scheduler->gains_from_rebinding || !policy_.rebind || period.seconds < period_for_rebinding(period) / 2)
        return std::nullopt;
    const std::vector<WorkerLoad> loads = imbalance_.observe(plan_.binding, worker_loads, period.seconds, now_);
    std::optional<Binding> better = loads.empty() ? std::nullopt : rebalance(plan_.binding, loads);
    decisions_.rebindings += better ? 1 : 0;
    return better;
}

// All ranks have covered the same simulated time, so the slowest is the one whose threads were busy for longest.
std::vector<std::uint32_t> Controller::share_cores(std::span<const WorkerLoad> worker_loads) const {
    const Binding& binding = plan_.binding;
    if (policy_.cores == 0 || binding.ranks() == 1) return binding.active();
    std::vector<Demand> demands;
    for (std::uint32_t rank = 0; rank < binding.ranks(); ++rank) {
        const auto [first, count] = binding.workers_of(rank);
        double work = 0;
        for (const WorkerLoad& worker_load : worker_loads.subspan(first, count)) work += worker_load.seconds();
        demands.push_back({work, work / binding.active()[rank], std::clamp(rank_lps_[rank], 1U, count)});
    }
    return assign_by_node(demands, policy_.nodes, policy_.cores, binding.active());
}

// One thread can run the events where they lie. It is faster once they are together, but a trial is too short to move
// more than a few. The binding that a trial interrupts comes back after it.
void Controller::follow_tuner(std::uint64_t pending) {
    constexpr std::uint64_t few = 32768;
    const auto [scheduler, threads] = tuner_->configuration();
    const bool trial = tuner_->on_trial();
    const bool stay = first_.ranks() > 1 || (scheduler == &single_thread && trial && pending + first_.lps() > few);
    const std::vector<std::uint32_t> active = stay ? plan_.binding.active() : std::vector{threads};
    std::optional<Binding> earlier = std::exchange(interrupted_, std::nullopt);
    if (earlier && earlier->active() == active) {
        bind(std::move(*earlier));
    } else if (trial) {
        interrupted_ = active != plan_.binding.active() ? plan_.binding : std::move(earlier);
    }
    use(scheduler, active);
}

void Controller::shuffle(const Period& period) {
    const auto below = [this](std::uint64_t limit) { return static_cast<std::uint32_t>(dice_() % limit); };
    const Scheduler* other = plan_.scheduler != &bound_scheduler    ? &bound_scheduler
                             : !period.needs_steps && below(3) == 0 ? &windowed_scheduler
                                                                    : &shared_scheduler;
    std::vector<std::uint32_t> active = plan_.binding.active();
    if (first_.active() != first_.threads()) {
        std::vector<Demand> demands;
        for (const std::uint32_t most : first_.threads()) demands.push_back({1.0 * below(10), 1, most});
        active = assign_by_node(demands, policy_.nodes, policy_.cores, {});
    } else if (!policy_.scheduler && first_.ranks() == 1) {
        active = {2 + below(first_.workers() - 1)};
    }
    decisions_.reassignments += active != plan_.binding.active() ? 1 : 0;
    const Scheduler* drawn = plan_.scheduler != &single_thread && below(5) == 0 ? &single_thread : other;
    use(policy_.scheduler != nullptr ? policy_.scheduler : drawn, active);
    if (policy_.rebind) {
        Binding::Table table = plan_.binding.table();
        for (std::uint16_t& worker : table) {
            const std::uint32_t rank = first_.rank_of(worker);
            if (below(4) == 0) worker = static_cast<std::uint16_t>(first_.workers_of(rank).first + below(active[rank]));
        }
        Binding moved(first_.threads(), active, std::move(table));
        decisions_.rebindings += moved != plan_.binding ? 1 : 0;
        bind(std::move(moved));
    }
    plan_.events = 1 + below(200);
    plan_.forces_rollbacks = true;
}

void Controller::use(const Scheduler* scheduler, const std::vector<std::uint32_t>& active) {
    decisions_.switches += std::exchange(plan_.scheduler, scheduler) != scheduler ? 1 : 0;
    if (active != plan_.binding.active()) bind(respread(first_, first_.threads(), active));
}

void Controller::bind(Binding binding) {
    for (std::uint32_t lp = 0; lp < binding.lps(); ++lp)
        lps_moved_ += binding.worker_of(LpId{lp}) != plan_.binding.worker_of(LpId{lp}) ? 1 : 0;
    plan_.binding = std::move(binding);
    imbalance_ = {};
}

void Controller::record(double time) {
    const bool single = plan_.scheduler == &single_thread;
    const DecisionLog::Choice choice{now_,
                                     time,
                                     plan_.scheduler,
                                     single ? std::vector{1U} : plan_.binding.active(),
                                     std::exchange(lps_moved_, 0),
                                     tuner_ && tuner_->on_trial()};
    const DecisionLog::Choice last = std::exchange(last_, choice);
    const bool same =
        choice.scheduler == last.scheduler && choice.threads == last.threads && choice.trial == last.trial;
    if ((!same || choice.lps_moved != 0) && decisions_.choices.size() < DecisionLog::most_choices)
        decisions_.choices.push_back(choice);
}

}  // namespace tidemark::kernel
