#include <sstream>

#include "../network/mpirun.h"

namespace tidemark::test {
namespace {

Command model(const std::string& name, const std::string& kind) {
    return Command{{built("tests/kernel/calls/" + name), kind}}.with("TIDEMARK_LOOKAHEAD", "0.25");
}

std::vector<std::string> kinds_of(const std::string& name) {
    std::istringstream lines(run(model(name, "list")).out);
    std::vector<std::string> kinds{std::istream_iterator<std::string>(lines), {}};
    EXPECT_GT(kinds.size(), 3);
    return kinds;
}

// Returns the run under `bound`.
Outcome expect_exact(const Command& command, bool on_ranks_too) {
    SCOPED_TRACE(testing::PrintToString(command.words));
    const Outcome expected = run(command.sequential());
    EXPECT_EQ(expected.status, 0);
    const Command parallel = command.on_threads(3);
    EXPECT_TRUE(same(expected, run(parallel.under("conservative"))));
    EXPECT_TRUE(same_despite_rollbacks(expected, run(parallel.under("auto").shuffled("1"))));
    if (on_ranks_too) {
        EXPECT_TRUE(same_despite_rollbacks(expected, run(on_ranks(command.under("bound"), 2))));
    }
    Outcome outcome = run(parallel.under("bound"));
    EXPECT_TRUE(same_despite_rollbacks(expected, outcome));
    return outcome;
}

bool is_parallel(const Outcome& outcome) {
    return 100 * outcome.stats.at("events_run_alone") < outcome.stats.at("events_committed");
}

std::string stats_of(const Command& command) {
    Process process(command);
    process.wait();
    return process.stats();
}

TEST(ForeignCalls, IntoASharedLibraryAreExact) {
    // mpirun gives a rank a terminal, on which stdio holds less back.
    for (const std::string& kind : kinds_of("foreign")) expect_exact(model("foreign", kind), kind != "bypassed_stdout");
}

TEST(ForeignCalls, IntoAStaticLibraryAreExact) {
    for (const std::string& kind : kinds_of("foreign-static")) expect_exact(model("foreign-static", kind), false);
}

TEST(ForeignCalls, PassTheRollbackCheck) {
    for (const std::string& kind : kinds_of("foreign")) {
        const Command command = model("foreign", kind);
        EXPECT_TRUE(same(run(command.sequential()), run(command.with("TIDEMARK_CHECK_ROLLBACK", "1")))) << kind;
    }
}

TEST(ForeignCalls, AreNamedWithTheirLine) {
    EXPECT_THAT(stats_of(model("foreign", "direct").under("bound").on_threads(2)),
                testing::ContainsRegex("\"run_alone_because\": \"a call of plain_next at foreign.cpp:[0-9]+\""));
}

TEST(SystemLibraries, StayParallel) {
    for (const char* build : {"safe", "safe-plain"}) {
        for (const std::string& kind : kinds_of(build))
            EXPECT_TRUE(is_parallel(expect_exact(model(build, kind), false))) << build << ' ' << kind;
    }
}

TEST(StatelessFunctions, AreExactAndAreParallelWithTheLpsOwnMemory) {
    for (const std::string& kind : kinds_of("stateless")) {
        const Outcome outcome = expect_exact(model("stateless", kind), true);
        const bool some_ran_alone = 1000 * outcome.stats.at("events_run_alone") > outcome.stats.at("events_committed");
        EXPECT_TRUE(kind.starts_with("own") ? is_parallel(outcome) : some_ran_alone) << kind;
    }
}

TEST(ThreadState, IsThatOfTheSequentialRun) {
    for (const std::string& kind : kinds_of("thread-state")) expect_exact(model("thread-state", kind), true);
}

TEST(Rounding, ThatEachEventRestoresStaysParallel) {
    EXPECT_TRUE(is_parallel(run(model("thread-state", "restored_rounding").under("bound").on_threads(2))));
}

TEST(Clock, IsNamedInTheStatisticsOfEveryMode) {
    const auto named =
        testing::ContainsRegex(R"(\{"reads":"the clock","place":"a call of steady_clock::now at safe.cpp:)");
    EXPECT_THAT(stats_of(model("safe", "waits").sequential()), named);
    EXPECT_THAT(stats_of(model("safe", "waits").on_threads(2)), named);
    EXPECT_THAT(stats_of(model("safe", "numbers").on_threads(2)), testing::HasSubstr("\"unrepeatable\": []"));
}

TEST(Clock, IsNamedOnceByTheRollbackCheck) {
    EXPECT_TRUE(refused(run(model("safe", "waits").with("TIDEMARK_CHECK_ROLLBACK", "1")), 0,
                        {"warning: a handler reads the clock", "safe.cpp:"}));
}

}  // namespace
}  // namespace tidemark::test
