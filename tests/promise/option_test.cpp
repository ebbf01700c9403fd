#include "programs.h"

namespace tidemark::test {
namespace {

TEST(Variable, BeatsTheModelsConfiguration) {
    EXPECT_EQ(run(phold("", 0).on_threads(3)).stats.at("threads"), 3);
    EXPECT_EQ(run(phold("", 3).sequential()).stats.at("threads"), 1);
    EXPECT_TRUE(same(run(phold("-yardstick", 0, "20")), run(phold("", 0).with("TIDEMARK_END", "20"))));
}

TEST(Variable, WithABadValueIsNamed) {
    for (const auto& [name, value] : std::map<std::string, std::string>{{"TIDEMARK_THREADS", "0"},
                                                                        {"TIDEMARK_END", "nan"},
                                                                        {"TIDEMARK_LPS", "-1"},
                                                                        {"TIDEMARK_SEED", "1.5"},
                                                                        {"TIDEMARK_SCHEDULER", "best"},
                                                                        {"TIDEMARK_SEQUENTIAL", "maybe"}}) {
        EXPECT_TRUE(refused(run(phold("", 2).with(name, value)), 2, {name, value, "expected"}));
    }
}

TEST(StatsFile, ThatCannotBeWrittenIsNamedBeforeTheRun) {
    const Outcome outcome = run(phold("", 2).with("TIDEMARK_STATS", "no/such/folder"));
    EXPECT_TRUE(refused(outcome, 1, {"no/such/folder", "No such file"}));
    EXPECT_EQ(outcome.out, "");
}

TEST(Daemon, ThatCannotBeStartedIsNamed) {
    EXPECT_TRUE(refused(run(phold("", 2).with("TIDEMARK_OUTPUTD", "/no/daemon")), 1, {"/no/daemon"}));
}

TEST(Daemon, IsNotNeededByASequentialRun) {
    EXPECT_TRUE(same(run(phold("-yardstick", 0)), run(phold("", 0).with("TIDEMARK_OUTPUTD", "/no/daemon"))));
}

}  // namespace
}  // namespace tidemark::test
