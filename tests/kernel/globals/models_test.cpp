#include <regex>
#include <sstream>

#include "../network/mpirun.h"

namespace tidemark::test {
namespace {

Command model(const std::string& name, const std::string& argument) {
    return {{built("tests/kernel/globals/" + name), argument}};
}

Command under(const Command& command, const std::string& scheduler) {
    return scheduler == "conservative" ? command.conservative("0.25") : command.under(scheduler);
}

// Left to themselves, these two may never guess wrong.
Command provoked_under(const Command& command, const std::string& scheduler) {
    const Command chosen = under(command, scheduler);
    return scheduler == "shared" || scheduler == "auto" ? chosen.shuffled("1") : chosen;
}

struct Blamed {
    Outcome outcome;
    std::map<std::string, std::uint64_t> rollbacks;  // by variable
};

Blamed run_blaming(const Command& command) {
    Process process(command);
    Blamed result{finish(process), {}};
    const std::string stats = process.stats();
    const std::regex entry(R"re("name":"(.*)","rollbacks":(\d+),"runs_alone":\d+)re");
    for (std::sregex_iterator found(stats.begin(), stats.end(), entry), end; found != end; ++found)
        result.rollbacks[found->str(1)] += std::stoull(found->str(2));
    return result;
}

bool hardly_runs_alone(const Outcome& outcome) {
    return 20 * outcome.stats.at("events_run_alone") < outcome.stats.at("events_committed");
}

class Globals : public testing::TestWithParam<const char*> {
protected:
    static Command variables(const std::string& seed) { return model(std::string("variables-") + GetParam(), seed); }
    static Command structures(const std::string& kind) { return model(std::string("structures-") + GetParam(), kind); }

    static void expect_readers_rolled_back(const Outcome& expected, const Command& command) {
        const auto [outcome, rollbacks] = run_blaming(command);
        const std::string which = testing::PrintToString(command.words) + testing::PrintToString(command.variables);
        EXPECT_TRUE(same_despite_rollbacks(expected, outcome)) << which;
        EXPECT_THAT(rollbacks, testing::Contains(testing::Pair(testing::_, testing::Gt(0)))) << which;
    }
};

TEST_P(Globals, MatchTheYardstickUnderEveryScheduler) {
    for (const char* seed : {"1", "2", "3", "4", "5"}) {
        const Outcome expected = run(model("variables-yardstick", seed));
        ASSERT_EQ(expected.status, 0);
        const Command command = variables(seed);
        EXPECT_TRUE(same(expected, run(command.sequential()))) << seed;
        EXPECT_TRUE(same(expected, run(command.on_threads(1)))) << seed;
        EXPECT_TRUE(same(expected, run(under(command, "conservative").on_threads(3)))) << seed;
        for (const char* scheduler : {"bound", "shared", "auto"})
            expect_readers_rolled_back(expected, provoked_under(command, scheduler).on_threads(3));
    }
}

TEST_P(Globals, MatchTheYardstickOnTwoRanks) {
    for (const auto& [scheduler, seed] : {std::pair{"bound", "1"}, {"shared", "2"}, {"auto", "3"}}) {
        expect_readers_rolled_back(run(model("variables-yardstick", seed)),
                                   on_ranks(under(variables(seed), scheduler), 2, 2));
    }
    for (const char* seed : {"0", "1"}) {
        const Command command = on_ranks(under(variables(seed), "conservative"), 2);
        EXPECT_TRUE(same(run(model("variables-yardstick", seed)), run(command))) << seed;
    }
}

TEST_P(Globals, ThatAreOnlyUpdatedCauseNoRollback) {
    const Outcome expected = run(model("variables-yardstick", "0"));
    for (const char* scheduler : {"bound", "shared", "conservative"}) {
        const auto [outcome, rollbacks] = run_blaming(under(variables("0"), scheduler).on_threads(3));
        EXPECT_TRUE(same(expected, outcome)) << scheduler;
        EXPECT_TRUE(hardly_runs_alone(outcome)) << scheduler;
        EXPECT_THAT(rollbacks, testing::Contains(testing::Key("sum"))) << scheduler;
        EXPECT_THAT(rollbacks, testing::Each(testing::Pair(testing::_, 0))) << scheduler;
    }
}

TEST_P(Globals, PassTheRollbackCheck) {
    const Outcome outcome = run(variables("1").with("TIDEMARK_CHECK_ROLLBACK", "1"));
    EXPECT_TRUE(same(run(model("variables-yardstick", "1")), outcome));
    EXPECT_TRUE(hardly_runs_alone(outcome));
}

TEST_P(Globals, MayBeContainersOrPointIntoLps) {
    for (const char* kind : {"growing", "counting", "mains", "changed_table", "others_blocks", "replaced_blocks"}) {
        const Outcome expected = run(model("structures-yardstick", kind));
        ASSERT_EQ(expected.status, 0);
        const Command command = structures(kind);
        EXPECT_TRUE(same(expected, run(command.on_threads(1)))) << kind;
        EXPECT_TRUE(same(expected, run(command.with("TIDEMARK_CHECK_ROLLBACK", "1")))) << kind;
        EXPECT_TRUE(same(expected, run(under(command, "conservative").on_threads(3)))) << kind;
        EXPECT_TRUE(same(expected, run(provoked_under(command, "shared").on_threads(3)))) << kind;
        EXPECT_TRUE(same_despite_rollbacks(expected, run(under(command, "bound").on_threads(3)))) << kind;
    }
}

TEST_P(Globals, StaySpeculativeWhereNoOtherLpSeesAChange) {
    for (const char* kind : {"only_reading", "own_blocks", "rare_change"}) {
        const Outcome outcome = run(under(structures(kind), "bound").on_threads(3));
        EXPECT_TRUE(same_despite_rollbacks(run(model("structures-yardstick", kind)), outcome)) << kind;
        EXPECT_TRUE(hardly_runs_alone(outcome)) << kind;
    }
}

INSTANTIATE_TEST_SUITE_P(Builds, Globals, testing::Values("plain", "optimised"),
                         [](const auto& build) { return build.param; });

TEST(SharedBlocks, AreExactOnTwoRanks) {
    for (const char* kind : {"growing", "counting", "changed_table", "replaced_blocks"}) {
        const Command command = on_ranks(under(model("structures-optimised", kind), "bound"), 2);
        EXPECT_TRUE(same(run(model("structures-yardstick", kind)), run(command))) << kind;
    }
}

TEST(Habits, OfSequentialProgramsAreAllExact) {
    std::istringstream kinds(run(model("habits", "list")).out);
    unsigned tried = 0;
    for (std::string kind; kinds >> kind; ++tried) {
        const Outcome expected = run(model("habits-yardstick", kind));
        ASSERT_EQ(expected.status, 0) << kind;
        const Command command = model("habits", kind).on_threads(3);
        EXPECT_TRUE(same_despite_rollbacks(expected, run(under(command, "bound")))) << kind;
        for (const char* scheduler : {"auto", "conservative"})
            EXPECT_TRUE(same(expected, run(provoked_under(command, scheduler)))) << kind << ' ' << scheduler;
    }
    EXPECT_GT(tried, 10);
}

TEST(Habits, OfAddingUpThroughPointersRollNoReaderBack) {
    const auto [outcome, rollbacks] =
        run_blaming(under(model("habits", "sums_through_pointers"), "bound").on_threads(3));
    EXPECT_TRUE(hardly_runs_alone(outcome));
    EXPECT_THAT(rollbacks, testing::Contains(testing::Pair("totals", 0)));
}

TEST(Habits, ThatMakeEventsRunAloneAreNamedInTheStatistics) {
    for (const auto& [kind, name] : {std::pair{"thread_locals", "visits"}, {"objects", "policy"}}) {
        const Command command = under(model("habits", kind), "bound").on_threads(3);
        EXPECT_THAT(run_blaming(command).rollbacks, testing::Contains(testing::Key(name)));
    }
}

// Long enough for the write logs to fill several times, where no log applier empties them.
TEST(Pcs, CountsTheSameInGlobalsAsInACentralLp) {
    const auto pcs = [](const char* lps, const char* statistics) {
        return Command{{built("bin/tidemark-pcs"), "--channels", "20", "--end", "40000", "--lps", lps, "--statistics",
                        statistics, "--print-share", "0.02"}};
    };
    const Outcome expected = run(pcs("64", "globals").sequential());
    EXPECT_THAT(expected.out, testing::ContainsRegex("the network counted [1-9][0-9]* calls"));
    const Outcome outcome = run(under(pcs("64", "globals"), "bound").on_threads(2));
    EXPECT_TRUE(same_despite_rollbacks(expected, outcome));
    EXPECT_TRUE(hardly_runs_alone(outcome));
    EXPECT_TRUE(same_despite_rollbacks(expected, run(under(pcs("64", "globals"), "bound").on_threads(5))));
    EXPECT_TRUE(same(expected, run(under(pcs("64", "globals"), "shared").on_threads(2))));
    EXPECT_TRUE(same(expected, run(pcs("65", "central").sequential())));
    EXPECT_TRUE(refused(run(pcs("64", "somewhere")), 2, {"--statistics"}));
}

Outcome in_folder_with_counter(const std::string& script) {
    const Folder folder;
    write_file(folder / "count.c", "long counter;\nlong count(long n) { return counter = 3 * counter % 1001 + n; }\n");
    write_file(folder / "model.c", "#include \"" + source("tests/programs/hops.h") +
                                       "\"\nlong count(long);\n"
                                       "static void act(Hopper* lp) { printf(\"%ld\\n\", count(lp->me)); }\n"
                                       "int main(void) { return run_hops(act, 1000); }\n");
    write_file(folder / "plain.c", "long count(long);\nint main(void) { return count(0); }\n");
    // A build with sanitizers needs their flags here too.
    const std::string start = "set -e; driver=$1; cc() { \"$driver\" " TIDEMARK_C_FLAGS " \"$@\"; };";
    return run(under(Command{{built("bin/tidemark-cc")}}, "bound").on_threads(3).in_shell(start + script),
               folder.path());
}

TEST(Instrumentation, ReachesSharedLibrariesAndLinkTimeOptimisation) {
    for (const std::string build : {"cc -O2 -fPIC -shared count.c -o count.so; cc model.c ./count.so -o model;",
                                    "cc -O2 -flto -c count.c model.c; cc -O2 -flto count.o model.o -o model;"}) {
        const Outcome outcome = in_folder_with_counter(
            build + "TIDEMARK_SEQUENTIAL=1 ./model > expected; ./model > actual; cmp expected actual");
        EXPECT_EQ(outcome.status, 0) << build << outcome.out << outcome.err;
        EXPECT_GT(outcome.stats.at("events_rolled_back"), 0) << build;
    }
}

TEST(Instrumentation, DoesNoHarmWithoutTheKernel) {
    const Outcome outcome = in_folder_with_counter("cc -c count.c; cc --output-only plain.c count.o; ./a.out");
    EXPECT_EQ(outcome.status, 0) << outcome.err;
}

}  // namespace
}  // namespace tidemark::test
