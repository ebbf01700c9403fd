// The real kernel, lanes and daemon, under schedules that follow from a seed. SEEDS=N or SEEDS=FIRST-LAST chooses them.
#include <csignal>
#include <fstream>
#include <random>

#include "support/outcome.h"
#include "table.h"

namespace tidemark::test {
namespace {

using harness::Schedule;

struct Trial {
    Command model;
    Command parallel;
    std::string scheduler;
    Schedule schedule;
};

// Eight seeds share a model, and so a sequential run.
Trial trial_for(std::uint64_t seed) {
    const std::array<std::string, 4> schedulers = {"bound", "shared", "auto", "conservative"};
    std::mt19937_64 random(seed);
    const auto one_of = [&](std::initializer_list<std::uint64_t> choices) {
        return choices.begin()[random() % choices.size()];
    };
    const bool has_lookahead = seed / 8 % 2 == 1;
    Trial trial{{{built("tests/harness/seeded-model"), std::to_string(seed / 8)}},
                {},
                schedulers.at(seed % (has_lookahead ? 4 : 3)),
                {}};
    trial.parallel =
        trial.model.on_threads(static_cast<unsigned>(one_of({2, 2, 3, 4}))).with("TIDEMARK_SCHEDULER", trial.scheduler);
    const bool conservative = trial.scheduler == "conservative";
    if (conservative || (has_lookahead && random() % 2 == 0)) trial.parallel.variables["TIDEMARK_LOOKAHEAD"] = "0.25";
    if (!conservative && random() % 2 == 0) trial.parallel.variables["TIDEMARK_SHUFFLE"] = std::to_string(seed);
    trial.schedule = {.rng = random(),
                      .tick = one_of({1'000, 10'000, 100'000}),
                      .points_per_turn = one_of({8, 30, 100}),
                      .stall = one_of({30, 300, 1000})};
    if (random() % 6 == 0) trial.schedule.kill_at = 1000 + random() % 6000;
    return trial;
}

// The same model and scheduler on two or three ranks.
Trial trial_on_ranks(std::uint64_t seed) {
    Trial trial = trial_for(seed);
    Schedule& schedule = trial.schedule;
    std::mt19937_64 random(schedule.rng);
    trial.parallel = trial.parallel.on_threads(1 + random() % 2);
    schedule.ranks = 2 + random() % 2;
    schedule.latency = std::array{1U, 30U, 300U}.at(random() % 3);
    schedule.rank_to_kill = static_cast<unsigned>(random() % schedule.ranks);
    schedule.kill_at *= schedule.ranks;
    return trial;
}

// Fills in the rest of the trial's schedule.
Outcome run_trial(Trial& trial) {
    const Folder folder;
    const fs::path table = folder / "table";
    char* schedule = reinterpret_cast<char*>(&trial.schedule);
    write_file(table, {schedule, sizeof(Schedule)});
    fs::resize_file(table, sizeof(harness::Table));
    // Without the heap, each rank would start its program again, in the middle of its turn.
    const std::string heap = trial.schedule.ranks > 1 ? built("lib/libtidemark-heap.so") + ':' : "";
    Process process(
        trial.parallel.with("LD_PRELOAD", heap + built("tests/harness/libturns.so")).with("TURNS_TABLE", table));
    if (process.wait() == 128 + SIGKILL) {
        EXPECT_TRUE(eventually([&] { return process.family().empty(); }));
    }
    std::ifstream(table).read(schedule, sizeof(Schedule));
    return finish(process);
}

// What stdio holds after an event that ran alone dies with the process. Otherwise stdout ends between two calls.
testing::AssertionResult is_prefix(const Outcome& whole, Outcome cut, const Schedule& schedule) {
    if (cut.status == 0) return testing::AssertionFailure() << "the status is 0";
    if (!schedule.recalled && !cut.out.empty() && !cut.out.ends_with('\n'))
        return testing::AssertionFailure() << "stdout ends inside a call";
    const std::size_t own_line = cut.err.rfind(schedule.ranks == 1 ? "tidemark: the model ended" : "tidemark: ");
    if (own_line != std::string::npos) cut.err.erase(own_line);
    auto expected = whole.files;
    expected.insert({{"stdout", whole.out}, {"stderr", whole.err}});
    cut.files.insert({{"stdout", cut.out}, {"stderr", cut.err}});
    for (const auto& [name, text] : cut.files) {
        if (!expected.contains(name) || !expected.at(name).starts_with(text))
            return testing::AssertionFailure() << name << " has a wrong byte; stderr ends "
                                               << cut.err.substr(cut.err.rfind('\n', cut.err.size() - 2) + 1);
    }
    return testing::AssertionSuccess();
}

using Sums = std::map<std::string, std::uint64_t>;

void count(const Trial& trial, Outcome outcome, Sums& sums) {
    const Schedule& schedule = trial.schedule;
    sums["turns"] += schedule.turns;
    if (schedule.killed) {
        ++sums["killed"];
        ++sums["killed rank " + std::to_string(schedule.rank_to_kill)];
        sums["killed while the daemon had stdout"] += schedule.lent && !schedule.recalled ? 1 : 0;
        return;
    }
    ++sums[trial.scheduler];
    ++sums["ranks " + std::to_string(outcome.stats["ranks"]) + ", threads " + std::to_string(outcome.stats["threads"])];
    const bool cancelled = outcome.stats["events_rolled_back"] != 0 && outcome.stats["records_cancelled"] != 0;
    sums[trial.scheduler + " with output cancelled"] += cancelled ? 1 : 0;
    bool any = false;
    for (const auto& [variable, rollbacks] : outcome.rollbacks_by_variable) {
        if (rollbacks == 0) continue;
        ++sums["readers of " + variable + " rolled back"];
        any = true;
    }
    if (any) ++sums[trial.scheduler + " with readers rolled back"];
}

// Stops at the first seed that differs from its sequential run.
testing::AssertionResult all_match(const std::vector<std::uint64_t>& seeds, Trial (*make)(std::uint64_t), Sums& sums) {
    Command model;
    Outcome expected;
    for (const std::uint64_t seed : seeds) {
        Trial trial = make(seed);
        if (trial.model.words != model.words) expected = run((model = trial.model).sequential());
        const Outcome outcome = run_trial(trial);
        auto result = trial.schedule.killed ? is_prefix(expected, outcome, trial.schedule) : same(expected, outcome);
        if (!result) {
            return result << "\nwith --scheduler " << trial.scheduler << "; to repeat it: SEEDS=" << seed << ' '
                          << built("tests/harness/test-harness") << " --gtest_filter='*."
                          << testing::UnitTest::GetInstance()->current_test_info()->name() << "'";
        }
        count(trial, outcome, sums);
    }
    for (const auto& [name, sum] : sums) std::printf("%s: %lu\n", name.c_str(), sum);
    return testing::AssertionSuccess();
}

void expect_to_repeat(const Trial& trial) {
    std::array trials = {trial, trial, trial};
    ++trials[2].schedule.rng;
    Outcome first = run_trial(trials[0]);
    Outcome second = run_trial(trials[1]);
    for (Outcome* outcome : {&first, &second}) outcome->stats.erase("peak_memory_of_any_rank");  // the system's count
    run_trial(trials[2]);
    EXPECT_TRUE(same(first, second));
    EXPECT_EQ(first.stats, second.stats);
    EXPECT_EQ(trials[0].schedule.trace, trials[1].schedule.trace);
    EXPECT_NE(trials[0].schedule.trace, trials[2].schedule.trace);
}

TEST(Harness, FindsNoScheduleThatChangesTheOutput) {
    Sums sums;
    const auto seeds = seeds_in("SEEDS", 320);
    ASSERT_TRUE(all_match(seeds, trial_for, sums));
    if (seeds.size() < 100) return;
    for (const std::string name : {"bound", "shared", "auto"}) {
        EXPECT_GT(sums[name + " with output cancelled"], sums[name] / 2);
        EXPECT_GT(sums[name + " with readers rolled back"], sums[name] / 5) << name;
    }
    for (const std::string variable : {"ticket", "mean", "overlap"})
        EXPECT_GT(sums["readers of " + variable + " rolled back"], 0) << variable;
    EXPECT_GT(sums["killed while the daemon had stdout"], sums["killed"] / 3);
}

TEST(Harness, FindsNoScheduleOfRanksThatChangesTheOutput) {
    Sums sums;
    const auto seeds = seeds_in("SEEDS", 100);
    ASSERT_TRUE(all_match(seeds, trial_on_ranks, sums));
    if (seeds.size() < 100) return;
    for (const std::string name : {"bound", "shared", "auto"})
        EXPECT_GT(sums[name + " with output cancelled"], sums[name] / 2) << name;
    for (const std::string name : {"conservative", "ranks 2, threads 2", "ranks 2, threads 4", "ranks 3, threads 3",
                                   "ranks 3, threads 6", "killed rank 0", "killed rank 1"})
        EXPECT_GT(sums[name], 0) << name;
}

TEST(Harness, RepeatsARunFromItsSeedAndGivesAnotherForAnotherSeed) {
    for (const std::uint64_t seed : seeds_in("SEEDS", 16)) {
        SCOPED_TRACE(seed);
        expect_to_repeat(trial_for(seed));
    }
}

TEST(Harness, RepeatsARunOnRanksFromItsSeed) {
    for (const std::uint64_t seed : seeds_in("SEEDS", 8)) {
        SCOPED_TRACE(seed);
        expect_to_repeat(trial_on_ranks(seed));
    }
}

}  // namespace
}  // namespace tidemark::test
