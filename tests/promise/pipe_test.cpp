#include <csignal>
#include <sstream>

#include "programs.h"

namespace tidemark::test {
namespace {

// Far longer than any test waits.
const std::string endless = "1e12";

TEST(Output, AppearsWhileTheModelRuns) {
    const std::string expected = run(phold("-yardstick", 0)).out;
    const Process model(phold("", 2, endless).in_shell(R"("$@" | (head -c 100000; sleep infinity))"));
    ASSERT_TRUE(eventually([&] { return model.out().size() == 100'000; }));
    EXPECT_EQ(model.out(), expected.substr(0, 100'000));
}

TEST(ClosedPipe, EndsTheRunInSilenceAsItWouldSequentially) {
    const std::string script = R"("$@" | head -n 3; exit ${PIPESTATUS[0]})";
    const Outcome expected = run(phold("-yardstick", 0, endless).in_shell(script));
    ASSERT_EQ(expected.status, 128 + SIGPIPE);
    EXPECT_TRUE(same(expected, run(phold("", 2, endless).in_shell(script))));
}

TEST(SlowReader, LosesNothing) {
    const std::string script = R"("$@" | (sleep 0.3; cat))";
    EXPECT_TRUE(
        same_despite_rollbacks(run(phold("-yardstick", 0, "3000")), run(phold("", 2, "3000").in_shell(script))));
}

// Each pause lets the lanes fill.
TEST(SlowReader, LosesNothingOfManyThreads) {
    const auto large = [](const std::string& engine, const char* threads) {
        return Command{{built("bench/phold" + engine), threads, "8192", "150", "0.35", "0"}};
    };
    const std::string script = R"("$@" | (for _ in 1 2 3; do sleep 0.3; head -c 4M; done; cat))";
    EXPECT_TRUE(
        same_despite_rollbacks(run(large("-yardstick", "0")), run(large("", "8").under("bound").in_shell(script))));
}

// That is enough for the daemon to read and to merge on several threads. Every time has as many digits.
TEST(FullLanes, AreWrittenWholeAndInOrder) {
    const Outcome outcome = run(Command{{built("bench/lanes"), built("bin/tidemark-outputd"), "8"}});
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    std::istringstream lines(outcome.out);
    std::vector<std::string> times;
    for (std::string line; std::getline(lines, line);) times.push_back(line.substr(0, line.find(' ')));
    EXPECT_EQ(times.size(), 80'000);
    EXPECT_TRUE(std::ranges::adjacent_find(times, std::greater_equal()) == times.end());
}

TEST(FullDisk, IsNamedInEveryMode) {
    for (const unsigned threads : {0, 1, 2}) {
        Outcome outcome = run(phold("", threads).in_shell(R"("$@" >/dev/full)"));
        if (outcome.err.starts_with("last LP")) outcome.err.erase(0, outcome.err.find('\n') + 1);
        EXPECT_TRUE(refused(outcome, 1, {"cannot write to stdout"})) << threads << " threads";
    }
}

}  // namespace
}  // namespace tidemark::test
