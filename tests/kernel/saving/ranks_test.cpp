// Saves under mpirun, and resumes with other numbers of ranks.
#include <iterator>
#include <sstream>

#include "keeper.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

class SavedRanks : public Keeper {
protected:
    static Command spread(const std::string& kind, unsigned lps, std::size_t bytes, unsigned end) {
        return {{built("tests/kernel/network/spread"), kind, std::to_string(lps), std::to_string(bytes),
                 std::to_string(end)}};
    }
    std::string description() const { return run({{built("bin/tidemark"), "saved", saves()}}).out; }
};

TEST_F(SavedRanks, GoOnWithAnyNumberOfRanksOrThreads) {
    const Command model = keeper().with("TIDEMARK_END", "28");
    const Outcome expected = run(model.sequential());
    ASSERT_TRUE(pause(rolling_back(model), 4));
    ASSERT_TRUE(pause(moving(model, 3), 8));
    EXPECT_THAT(description(), HasSubstr("Parts       3"));
    EXPECT_EQ(parts().size(), 3);
    ASSERT_TRUE(pause(model.sequential(), 12));
    ASSERT_TRUE(pause(ranked(model.conservative("0.125"), 2), 16));
    ASSERT_TRUE(pause(rolling_back(model, 3), 22));
    signal_at(26, SIGUSR1);
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(moving(model, 2, 2))));
    EXPECT_EQ(whole().stats.at("events_committed"), expected.stats.at("events_committed"));
    EXPECT_THAT(description(), HasSubstr("Time        26\n"));
}

TEST_F(SavedRanks, KeepTheVotesOfTheirLps) {
    const Command model = keeper("votes");
    ASSERT_TRUE(pause(model.sequential(), 10));
    ASSERT_TRUE(pause(moving(model, 2), 13));
    ASSERT_TRUE(pause(rolling_back(model), 30));
    EXPECT_TRUE(same_despite_rollbacks(run(model.sequential()), finish(moving(model, 3))));
}

// The second pause is in the second simulation.
TEST_F(SavedRanks, GoOnToLaterSimulations) {
    const Command model = keeper("twice").with("TIDEMARK_END", "16");
    ASSERT_TRUE(pause(moving(model, 2), 6));
    ASSERT_TRUE(pause(moving(model, 3), 6));
    EXPECT_TRUE(same_despite_rollbacks(run(model.sequential()), finish(moving(model, 2, 2))));
}

class SavedPointers : public SavedRanks, public testing::WithParamInterface<const char*> {};

// Globals, other LPs or the C library lead into LPs' heaps.
TEST_P(SavedPointers, StayRightOnOtherRanks) {
    const Command model = spread(GetParam(), 48, 50'000, 150);
    ASSERT_TRUE(pause(moving(model, 2), 30));
    ASSERT_TRUE(pause(rolling_back(model), 70));
    EXPECT_TRUE(same_despite_rollbacks(run(model.sequential()), finish(moving(model, 3))));
}

INSTANTIATE_TEST_SUITE_P(Kinds, SavedPointers, testing::Values("registry", "table", "buffered"),
                         [](const auto& kind) { return kind.param; });

// While that is so, every event runs alone.
TEST_F(SavedRanks, KeepALocaleThatAnLpHasMade) {
    const Command model{{built("tests/kernel/saving/localised")}};
    ASSERT_TRUE(pause(ranked(model, 2), 5));
    ASSERT_TRUE(pause(model.on_threads(2), 10));
    EXPECT_TRUE(same(run(model.sequential()), finish(ranked(model, 3))));
    EXPECT_THAT(whole().out, testing::EndsWith("19;5 1;5\n"));
}

// The statistics would count the first process, which has it all, so each rank's peak is taken from outside.
TEST_F(SavedRanks, NeverHoldTheWholeModel) {
    constexpr std::size_t mebibyte = 1 << 20;
    const Command model = spread("plain", 160, mebibyte, 20);
    ASSERT_TRUE(pause(model.sequential(), 5));
    const Folder peaks;
    const Command timed = model
                              .in_shell(R"("$@"; status=$?; exec python3 -c '
import resource, sys
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=open(sys.argv[1], "a"))
sys.exit(int(sys.argv[2]))' "$PEAKS" $status)")
                              .with("PEAKS", peaks / "all");
    ASSERT_TRUE(pause(ranked(timed, 4), 10));
    std::istringstream lines(read_file(peaks / "all"));
    const std::vector<std::size_t> kibibytes(std::istream_iterator<std::size_t>(lines), {});
    ASSERT_FALSE(kibibytes.empty());
    EXPECT_THAT(kibibytes, testing::Each(testing::AllOf(testing::Gt(30 << 10), testing::Lt(100 << 10))));
    for (const fs::path& part : parts()) EXPECT_LT(fs::file_size(part), 60 * mebibyte);
    EXPECT_LT(fs::file_size(saves() / "tidemark.save"), 20 * mebibyte);
    EXPECT_TRUE(same_despite_rollbacks(run(model.sequential()), finish(rolling_back(model))));
}

TEST_F(SavedRanks, AreCutBackAfterAKill) {
    const Command model = keeper().with("TIDEMARK_END", "12");
    const Outcome expected = run(appending(model.sequential()));
    signal_at(4, SIGUSR1);
    signal_at(9, SIGKILL);
    ASSERT_THAT(go_on(appending(moving(model, 2))).files.at("err"), HasSubstr("tick 9"));
    forget_signals();
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(appending(moving(model, 3)))));
}

// The limit on the size of a file stands for a full disk, and holds for rank 1 alone.
TEST_F(SavedRanks, GoOnIfOneCannotWriteItsPart) {
    const Command model = keeper("plain", 100);
    const Command cramped = model.in_shell(R"([ "$OMPI_COMM_WORLD_RANK" = 0 ] || ulimit -f 30000; exec "$@")");
    signal_at(10, SIGUSR1);
    Outcome outcome = go_on(ranked(cramped.with("TIDEMARK_END", "15"), 2));
    const std::size_t warning = outcome.err.find("tidemark: warning: the run could not be saved");
    ASSERT_NE(warning, std::string::npos) << outcome.err;
    const std::size_t length = outcome.err.find('\n', warning) + 1 - warning;
    EXPECT_THAT(outcome.err.substr(warning, length), HasSubstr("rank 1: cannot write: File too large"));
    outcome.err.erase(warning, length);
    forget_signals();
    EXPECT_TRUE(same(run(model.sequential().with("TIDEMARK_END", "15")), outcome));
    EXPECT_FALSE(fs::exists(saves() / "tidemark.save"));
    EXPECT_THAT(parts(), testing::IsEmpty());
}

TEST_F(SavedRanks, RunAStudy) {
    const Command study = keeper("study")
                              .with("TIDEMARK_END", "25")
                              .with("TIDEMARK_REPLICATIONS", "3")
                              .with("TIDEMARK_RESULTS", "results.json");
    const Outcome expected = run(study.sequential());
    signal_at(20, -SIGTERM);
    ASSERT_EQ(go_on(ranked(study, 2)).status, saved_and_stopped) << whole().err;
    forget_signals();
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(moving(study, 3, 2))));
}

}  // namespace
}  // namespace tidemark::test
