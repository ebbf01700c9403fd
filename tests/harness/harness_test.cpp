// The real kernel, lanes and daemon, under schedules that follow from a seed. SEEDS=N or SEEDS=FIRST-LAST chooses them.
#include <csignal>
#include <cstring>
#include <random>

#include "support/outcome.h"
#include "table.h"

namespace tidemark::test {
namespace {

using harness::Script;

struct Trial {
    Command model;
    Command parallel;
    std::string scheduler;
    Script script;
};

// Eight seeds share a model, and so a sequential run.
Trial trial_for(std::uint64_t seed) {
    const std::array<std::string, 4> schedulers = {"bound", "shared", "auto", "conservative"};
    std::mt19937_64 random(seed);
    const auto one_of = [&](std::initializer_list<std::uint64_t> choices) {
        return choices.begin()[random() % choices.size()];
    };
    const bool has_lookahead = seed / 8 % 2 == 1;
    Trial trial{{{built("tests/harness/tangle"), std::to_string(seed / 8)}},
                {},
                schedulers.at(seed % (has_lookahead ? 4 : 3)),
                {}};
    trial.parallel =
        trial.model.on_threads(static_cast<unsigned>(one_of({2, 2, 3, 4}))).with("TIDEMARK_SCHEDULER", trial.scheduler);
    const bool conservative = trial.scheduler == "conservative";
    if (conservative || (has_lookahead && random() % 2 == 0)) trial.parallel.variables["TIDEMARK_LOOKAHEAD"] = "0.25";
    if (!conservative && random() % 2 == 0) trial.parallel.variables["TIDEMARK_SHUFFLE"] = std::to_string(seed);
    trial.script = {.dice = random(),
                    .tick = one_of({1'000, 10'000, 100'000}),
                    .calm = one_of({8, 30, 100}),
                    .stall = one_of({30, 300, 1000})};
    if (random() % 6 == 0) trial.script.kill_at = 1000 + random() % 6000;
    return trial;
}

// Fills in the rest of the trial's script.
Outcome play(Trial& trial) {
    const Folder folder;
    harness::Table table{};
    table.script = trial.script;
    write_file(folder / "table", {reinterpret_cast<const char*>(&table), sizeof table});
    Process process(
        trial.parallel.with("LD_PRELOAD", built("tests/harness/libturns.so")).with("TURNS_TABLE", folder / "table"));
    if (process.wait() == 128 + SIGKILL) {
        EXPECT_TRUE(eventually([&] { return process.family().empty(); }));
    }
    std::memcpy(static_cast<void*>(&trial.script), read_file(folder / "table").data(), sizeof(Script));
    return finish(process);
}

// What stdio holds after an event that ran alone dies with the process. Otherwise stdout ends between two calls.
testing::AssertionResult is_prefix(const Outcome& whole, Outcome cut, const Script& script) {
    if (!script.recalled && !cut.out.empty() && !cut.out.ends_with('\n'))
        return testing::AssertionFailure() << "stdout ends inside a call";
    const std::size_t own_line = cut.err.rfind("tidemark: the model ended");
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

void count_readers_rolled_back(const Outcome& outcome, const std::string& scheduler,
                               std::map<std::string, std::uint64_t>& sums) {
    bool any = false;
    for (const auto& [variable, rollbacks] : outcome.rollbacks_by_variable) {
        if (rollbacks == 0) continue;
        ++sums["readers of " + variable + " rolled back"];
        any = true;
    }
    if (any) ++sums[scheduler + " with readers rolled back"];
}

TEST(Harness, FindsNoScheduleThatChangesTheOutput) {
    Command model;
    Outcome expected;
    std::map<std::string, std::uint64_t> sums;
    const auto seeds = seeds_in("SEEDS", 320);
    for (const std::uint64_t seed : seeds) {
        Trial trial = trial_for(seed);
        if (trial.model.words != model.words) expected = run((model = trial.model).sequential());
        Outcome outcome = play(trial);
        const bool killed = trial.script.kill_at != 0 && outcome.status == 128 + SIGKILL;
        ASSERT_TRUE(killed ? is_prefix(expected, outcome, trial.script) : same(expected, outcome))
            << "with --scheduler " << trial.scheduler << "; to repeat it: SEEDS=" << seed << ' '
            << built("tests/harness/test-harness");
        sums["turns"] += trial.script.turns;
        sums["killed"] += killed ? 1 : 0;
        sums["killed while the daemon had stdout"] += killed && trial.script.lent && !trial.script.recalled ? 1 : 0;
        sums[trial.scheduler] += killed ? 0 : 1;
        sums[trial.scheduler + " with output cancelled"] += outcome.stats["records_cancelled"] != 0 ? 1 : 0;
        count_readers_rolled_back(outcome, trial.scheduler, sums);
    }
    for (const auto& [name, sum] : sums) std::printf("%s: %lu\n", name.c_str(), sum);
    if (seeds.size() < 100) return;
    for (const std::string name : {"bound", "shared", "auto"}) {
        EXPECT_GT(sums[name + " with output cancelled"], sums[name] / 2);
        EXPECT_GT(sums[name + " with readers rolled back"], sums[name] / 5) << name;
    }
    for (const std::string variable : {"ticket", "mean", "overlap"})
        EXPECT_GT(sums["readers of " + variable + " rolled back"], 0) << variable;
    EXPECT_GT(sums["killed while the daemon had stdout"], sums["killed"] / 3);
}

TEST(Harness, RepeatsARunFromItsSeedAndGivesAnotherForOtherDice) {
    for (const std::uint64_t seed : seeds_in("SEEDS", 16)) {
        std::array trials = {trial_for(seed), trial_for(seed), trial_for(seed)};
        ++trials[2].script.dice;
        const Outcome first = play(trials[0]);
        const Outcome second = play(trials[1]);
        play(trials[2]);
        EXPECT_TRUE(same(first, second)) << seed;
        EXPECT_EQ(first.stats, second.stats) << seed;
        EXPECT_EQ(trials[0].script.trace, trials[1].script.trace) << seed;
        EXPECT_NE(trials[0].script.trace, trials[2].script.trace) << seed;
    }
}

}  // namespace
}  // namespace tidemark::test
