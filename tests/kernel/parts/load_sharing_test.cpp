#include <gtest/gtest.h>

#include <functional>
#include <random>

#include "kernel/partition/core_budget.h"
#include "kernel/partition/rebinding.h"
#include "kernel/tuning/controller.h"

namespace tidemark::kernel {
namespace {

using Counts = std::vector<std::uint32_t>;

Counts cores_of_32(const std::vector<Demand>& kernels) { return assign_cores(kernels, 32); }

TEST(CoreBudget, FollowsTheWork) {
    EXPECT_EQ(cores_of_32({{1, 1, 99}, {1, 1, 99}, {1, 1, 99}, {1, 1, 99}}), (Counts{8, 8, 8, 8}));
    EXPECT_EQ(cores_of_32({{4, 1, 99}, {2, 1, 99}, {1, 1, 99}, {1, 1, 99}}), (Counts{16, 8, 4, 4}));
    EXPECT_EQ(cores_of_32({{0, 0, 99}, {0, 0, 99}}), (Counts{16, 16}));
}

// The shares are 16, 9.6 and 6.4, so one core is left.
TEST(CoreBudget, GivesWhatIsLeftByRemainderTimesSlowness) {
    EXPECT_EQ(cores_of_32({{5, 1, 99}, {3, 1, 99}, {2, 1, 99}}), (Counts{16, 10, 6}));
    EXPECT_EQ(cores_of_32({{5, 1, 99}, {3, 1, 99}, {2, 2, 99}}), (Counts{16, 9, 7}));
}

// The shares are 25.6, 4.8 and 1.6. The first can use 4, and 23 go round the other two.
TEST(CoreBudget, GivesNoKernelMoreThanItHasLps) {
    EXPECT_EQ(cores_of_32({{16, 1, 4}, {3, 1, 99}, {1, 1, 99}}), (Counts{4, 16, 12}));
    EXPECT_EQ(cores_of_32({{1, 1, 3}, {1, 1, 5}}), (Counts{3, 5}));
}

TEST(CoreBudget, LeavesEveryKernelOne) {
    EXPECT_EQ(cores_of_32({{1000, 1, 99}, {1, 1, 99}, {0, 0, 99}, {1, 1, 99}}), (Counts{29, 1, 1, 1}));
}

// One sample for each LP, from `sender_of` it.
template <class SenderOf>
std::vector<WorkerLoad> worker_loads_of(const Binding& binding, const std::vector<float>& loads, SenderOf sender_of) {
    std::vector<WorkerLoad> worker_loads(binding.workers());
    for (std::uint32_t lp = 0; lp < loads.size(); ++lp)
        worker_loads[binding.worker_of(LpId{lp})].samples.push_back({LpId{lp}, LpId{sender_of(lp)}, loads[lp]});
    return worker_loads;
}

TEST(Rebinding, MovesNothingForASmallGain) {
    const Binding binding(100, {2});
    std::vector<float> loads(100, 100);
    std::fill_n(loads.begin(), 50, 108);
    EXPECT_FALSE(rebalance(binding, worker_loads_of(binding, loads, std::identity())));
    loads[0] = 1e6;  // Nothing can be done about one LP.
    EXPECT_FALSE(rebalance(binding, worker_loads_of(binding, loads, std::identity())));
}

// After how many periods of 0.1 s the LPs of two workers are first rebound, or 0 if they are not in 100.
int periods_until_rebinding(const std::function<float(int)>& load_of_first_worker) {
    const Binding binding(100, {2});
    Imbalance imbalance;
    for (int period = 1; period <= 100; ++period) {
        std::vector<float> loads(100, 100);
        std::fill_n(loads.begin(), 50, load_of_first_worker(period));
        const auto mean =
            imbalance.observe(binding, worker_loads_of(binding, loads, std::identity()), 0.1, period * 0.1);
        if (!mean.empty() && rebalance(binding, mean)) return period;
    }
    return 0;
}

TEST(Rebinding, FollowsALargeImbalanceAtOnceASlightOneIfItLastsAndNoneThatComesAndGoes) {
    EXPECT_EQ(periods_until_rebinding([](int) { return 300.0F; }), 1);
    EXPECT_EQ(periods_until_rebinding([](int) { return 130.0F; }), 3);
    EXPECT_EQ(periods_until_rebinding([](int period) { return period % 2 == 0 ? 125.0F : 80.0F; }), 0);
}

TEST(Rebinding, EvensOutAHotSpotInsideEachRank) {
    for (unsigned seed = 0; seed < 30; ++seed) {
        std::mt19937 dice(seed);
        const Binding binding(4000, {2 + seed % 7, 3});
        std::vector<float> loads(4000);
        for (float& load : loads) load = static_cast<float>(1 + dice() % 100);
        std::fill_n(loads.data() + dice() % 200, 200, 2000);
        const auto anyone = [&](std::uint32_t) { return static_cast<std::uint32_t>(dice() % 4000); };
        const Binding better = rebalance(binding, worker_loads_of(binding, loads, anyone)).value_or(binding);
        const std::vector<WorkerLoad> after = worker_loads_of(better, loads, anyone);
        const auto first_rank = std::span(after).first(binding.active()[0]);
        const auto [least, most] = std::ranges::minmax(first_rank, {}, &WorkerLoad::seconds);
        EXPECT_LT(most.seconds(), 1.05 * least.seconds()) << seed;
        for (std::uint32_t lp = 0; lp < 4000; ++lp) ASSERT_EQ(better.rank_of(LpId{lp}), binding.rank_of(LpId{lp}));
    }
}

TEST(Rebinding, RelievesAWorkerThatSharesItsCore) {
    const Binding binding(100, {2});
    std::vector<WorkerLoad> worker_loads = worker_loads_of(binding, std::vector<float>(100, 1e6), std::identity());
    worker_loads[0].busy_seconds = 0.09;
    worker_loads[1].busy_seconds = 0.06;
    const Binding::Table table = rebalance(binding, worker_loads).value_or(binding).table();
    EXPECT_NEAR(static_cast<double>(std::ranges::count(table, 0)), 42, 1);
}

TEST(Rebinding, TakesNoStallForLoad) {
    const Binding binding(100, {2});
    std::vector<WorkerLoad> worker_loads = worker_loads_of(binding, std::vector<float>(100, 1e3), std::identity());
    worker_loads[0].busy_seconds = 0.01;
    worker_loads[1].busy_seconds = 0.0002;
    EXPECT_FALSE(rebalance(binding, worker_loads));
}

TEST(Controller, GathersFewEventsForATrialOfOneThreadAndThenRestoresTheBinding) {
    const Binding learnt(8, {2}, {0, 1, 0, 1, 1, 1, 0, 0});
    Controller controller({}, learnt);
    const std::vector<WorkerLoad> worker_loads = worker_loads_of(learnt, std::vector<float>(8, 1e6), std::identity());
    controller.decide({.seconds = 0.01, .events = 100'000, .pending = 8}, worker_loads, 0, 1);
    ASSERT_EQ(controller.plan().scheduler, &single_thread);
    EXPECT_EQ(controller.plan().binding.active_workers(), 1);
    controller.decide({.seconds = 0.01, .events = 1000, .useful_seconds = 0.001}, std::vector<WorkerLoad>(2), 0, 2);
    EXPECT_EQ(controller.plan().scheduler, &bound_scheduler);
    EXPECT_EQ(controller.plan().binding.table(), learnt.table());
}

TEST(Controller, MovesLargeStatesOnlyAfterALongPeriod) {
    const Binding first(8, {2});
    const std::vector<WorkerLoad> worker_loads =
        worker_loads_of(first, {1e6, 1e6, 1e6, 1e6, 0, 0, 0, 0}, std::identity());
    Controller controller({.scheduler = &bound_scheduler}, first);
    Period period{.seconds = 0.01, .events = 1000, .state_bytes = 100 << 20, .checkpoint_bytes = 100 << 20};
    controller.decide(period, worker_loads, 0, 1);
    EXPECT_EQ(controller.plan().binding.table(), first.table());
    period.seconds = controller.plan().seconds;
    controller.decide(period, worker_loads, 0, 2);
    EXPECT_NE(controller.plan().binding.table(), first.table());
}

TEST(Rebinding, KeepsTogetherLpsThatTalk) {
    const Binding binding(32, {2});
    std::vector<float> loads(32, 0);
    std::fill_n(loads.begin(), 16, 100);
    const auto partner = [](std::uint32_t lp) { return lp ^ 8; };
    const Binding better = rebalance(binding, worker_loads_of(binding, loads, partner)).value_or(binding);
    EXPECT_NE(better.worker_of(LpId{0}), binding.worker_of(LpId{0}));
    for (std::uint32_t lp = 0; lp < 8; ++lp) EXPECT_EQ(better.worker_of(LpId{lp}), better.worker_of(LpId{partner(lp)}));
}

TEST(Respreading, SharesEachRanksLpsAmongItsActiveWorkers) {
    EXPECT_EQ(respread(Binding(8, {2, 2}), {4, 4}, {1, 4}).table(), (Binding::Table{0, 0, 0, 0, 4, 5, 6, 7}));
    const Binding round_robin(8, {4}, {0, 1, 2, 3, 0, 1, 2, 3});
    EXPECT_EQ(respread(round_robin, {4}, {2}).table(), (Binding::Table{0, 0, 1, 1, 0, 0, 1, 1}));
}

TEST(Sampler, AddsUpToTheCommittedWorkHoweverLongItRuns) {
    Sampler sampler;
    for (std::uint64_t count = 0; count < 3'000'000; ++count) {
        if (!sampler.due()) continue;
        sampler.add({.count = count}, 1000, 1000);
        if (count < 1'000'000) sampler.forget({.count = count});
    }
    const WorkerLoad worker_load{.samples = sampler.take()};
    EXPECT_NEAR(worker_load.seconds(), 2, 0.05);
    EXPECT_LE(worker_load.samples.size(), 4096);
}

}  // namespace
}  // namespace tidemark::kernel
