// Every decision of a parallel run: which scheduler runs next, on how many threads, with which LPs on which, and for
// how long. They are all taken on rank 0 while the workers are at rest, and none can change the output.
#pragma once

#include <random>
#include <span>

#include "kernel/partition/migration.h"
#include "kernel/partition/worker_load.h"
#include "kernel/tuning/decision_log.h"
#include "kernel/tuning/imbalance.h"

namespace tidemark::kernel {

struct Policy {
    const Scheduler* scheduler = nullptr;  // null: automatic
    bool rebind = true;
    std::uint32_t cores = 0;                 // for the ranks of each node to share; 0: each keeps its threads
    std::vector<std::uint32_t> nodes{};      // of each rank, numbered from 0
    std::optional<std::uint64_t> shuffle{};  // a seed: decide often, and at random
    bool begins_on_one_thread = false;       // for `auto`, where events are known to take longer on workers
};

struct Plan {
    static constexpr double endless = 1e30;

    const Scheduler* scheduler;
    Binding binding;
    // It lasts for at most so many of each.
    double seconds = endless;
    std::uint64_t events = UINT64_MAX;
    bool forces_rollbacks = false;
    double lookahead = 0;  // the guess for the windowed scheduler
};

class Controller {
public:
    Controller(Policy policy, const Binding& first);

    const Policy& policy() const { return policy_; }
    const Plan& plan() const { return plan_; }
    bool is_tuning() const { return tuner_.has_value(); }
    const DecisionLog& decisions() const { return decisions_; }

    // `worker_loads` has an entry for every worker. `pause_seconds` is what it costs to stop the workers and start
    // them.
    void decide(Period period, std::span<const WorkerLoad> worker_loads, double pause_seconds, double time);
    // For the last period, after which nothing is decided.
    void count(std::span<const WorkerLoad> worker_loads);

    // Changes the plan, so that these groups are on their new ranks.
    void migrate(const Groups& groups, std::span<const Move> moves);

private:
    bool can_change() const;
    std::uint64_t most_events() const;
    std::optional<Binding> share_load(const Period& period, std::span<const WorkerLoad> worker_loads);
    std::vector<std::uint32_t> share_cores(std::span<const WorkerLoad> worker_loads) const;
    void follow_tuner(std::uint64_t pending);
    void shuffle(const Period& period = {});
    void guess(const Period& period, std::span<const WorkerLoad> worker_loads);
    void use(const Scheduler* scheduler, const std::vector<std::uint32_t>& active);
    void bind(Binding binding);
    void record(double time);

    const Policy policy_;
    Binding first_;  // but for the LPs that have changed their rank
    std::vector<std::uint32_t> rank_lps_;
    Plan plan_;
    std::optional<Tuner> tuner_;
    std::optional<Binding> interrupted_;
    Imbalance imbalance_;  // of this binding
    std::mt19937_64 dice_;
    double period_seconds_;
    double now_ = 0;
    std::uint64_t lps_moved_ = 0;  // since the last choice was recorded
    DecisionLog::Choice last_{};
    DecisionLog decisions_;
};

// How many workers of each rank are active at first, when the ranks of each node share `cores`.
std::vector<std::uint32_t> first_share(const std::vector<std::uint32_t>& threads,
                                       const std::vector<std::uint32_t>& nodes, std::uint32_t cores);

}  // namespace tidemark::kernel
