// --pause-at and --resume.
#include <random>
#include <sstream>

#include "keeper.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;
using Resumed = Keeper;

Command words_of(const std::string& line) {
    Command command;
    std::istringstream words(line);
    for (std::string word; words >> word;) command.words.push_back(word);
    command.words.front() = built(command.words.front());
    return command;
}

TEST_F(Resumed, RunHasAllItsStateUnderEverySchedulerAndThreadCount) {
    const Outcome expected = run(keeper().sequential());
    ASSERT_EQ(expected.status, 3);
    ASSERT_TRUE(pause(keeper().sequential(), 0));
    ASSERT_TRUE(pause(rolling_back(keeper(), 3), 10.5));
    ASSERT_TRUE(pause(keeper().under("windowed").on_threads(2), 17));
    ASSERT_TRUE(pause(keeper().sequential(), 24));
    ASSERT_TRUE(pause(keeper().under("shared").on_threads(2), 31));
    ASSERT_TRUE(pause(keeper().conservative("0.125").on_threads(4), 38));
    ASSERT_TRUE(pause(keeper().on_threads(1), 45));
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(rolling_back(keeper()))));
    EXPECT_EQ(whole().stats.at("events_committed"), expected.stats.at("events_committed"));
}

TEST_F(Resumed, RunHasPausedBeforeTheFirstEventAtItsTime) {
    const Outcome shorter = run(keeper().sequential().with("TIDEMARK_END", "20"));
    ASSERT_TRUE(pause(rolling_back(keeper()), 20));
    EXPECT_EQ(whole().out, shorter.out.substr(0, shorter.out.find("LP 0:")));
    EXPECT_EQ(whole().files, shorter.files);
    EXPECT_THAT(run({{built("bin/tidemark"), "saved", saves()}}).out,
                testing::AllOf(HasSubstr("keeper\n"), HasSubstr("Time        19."), HasSubstr("LPs         16\n")));
    EXPECT_EQ(go_on(keeper().with("TIDEMARK_PAUSE_AT", "20")).status, 3);
}

TEST_F(Resumed, RunKeepsTheVotesOfItsLps) {
    const Outcome expected = run(keeper("votes").sequential());
    ASSERT_THAT(expected.err, testing::Not(HasSubstr("tick 59")));
    ASSERT_TRUE(pause(keeper("votes").on_threads(3), 15));
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(rolling_back(keeper("votes")))));
}

TEST_F(Resumed, ProgramGoesOnToItsLaterSimulations) {
    const Outcome expected = run(keeper("twice").sequential());
    ASSERT_TRUE(pause(keeper("twice").sequential(), 30));
    ASSERT_TRUE(pause(rolling_back(keeper("twice")), 30));
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(rolling_back(keeper("twice"), 3))));
}

TEST_F(Resumed, RunKeepsTheOrderOfStdoutAndStderrInOnePipe) {
    const auto joined = [](const Command& command) { return command.in_shell(R"(set -o pipefail; "$@" 2>&1 | cat)"); };
    ASSERT_TRUE(pause(joined(rolling_back(keeper())), 20));
    ASSERT_TRUE(pause(joined(keeper().sequential()), 40));
    EXPECT_TRUE(same_despite_rollbacks(run(joined(keeper().sequential())), finish(joined(rolling_back(keeper())))));
}

TEST_F(Resumed, RunReadsOnInAStdinThatIsAFile) {
    const Command model = keeper("stdin");
    const Command fed = model.in_shell(R"(printf ab > text; exec "$@" < text)");
    ASSERT_TRUE(pause(fed.sequential(), 20));
    EXPECT_TRUE(same(run(fed.sequential()), finish(model.sequential())));
}

TEST_F(Resumed, WarmUpServesLaterEndsFromCopiesOfItsFolder) {
    ASSERT_TRUE(pause(rolling_back(keeper()).with("TIDEMARK_END", "20"), 20));
    for (const char* end : {"20", "21.5", "90"}) {
        const Folder copy;
        fs::copy(saves(), copy / "saves");
        fs::copy(work(), copy / "work");
        const Command model = keeper().with("TIDEMARK_END", end);
        Outcome outcome = run(rolling_back(model, 3).with("TIDEMARK_RESUME", copy / "saves"), copy / "work");
        outcome.out.insert(0, whole().out);
        outcome.err.insert(0, whole().err);
        EXPECT_TRUE(same_despite_rollbacks(run(model.sequential()), outcome)) << end;
    }
}

TEST_F(Resumed, RunThatHasEndedIsCutBackAndEndsAgain) {
    const Outcome expected = run(appending(keeper().sequential()));
    ASSERT_TRUE(pause(appending(rolling_back(keeper())), 20));
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(appending(rolling_back(keeper())))));
    EXPECT_TRUE(same(expected, finish(appending(keeper().sequential()))));
}

TEST_F(Resumed, RunNeedsNoRightToTurnRandomAddressesOff) {
    Command model = keeper();
    model.words.insert(model.words.begin(), built("tests/kernel/network/no-setarch"));
    model = model.in_shell(R"(ulimit -S -v unlimited; exec "$@")");
    ASSERT_TRUE(pause(rolling_back(model), 20));
    ASSERT_TRUE(pause(model.sequential(), 40));
    EXPECT_TRUE(same_despite_rollbacks(run(keeper().sequential()), finish(rolling_back(model))));
}

TEST_F(Resumed, ClassicModelHoldsTheSameRoundsWithALaterEnd) {
    for (const std::string period : {"0", "7"}) {
        Stretches stretches;
        const std::string model = "tests/kernel/classic/busy --lp 16 --snapshot-every " + period;
        ASSERT_TRUE(stretches.pause(words_of(model + " --serial --simulation-time 20"), 20));
        ASSERT_TRUE(stretches.pause(rolling_back(words_of(model + " --end 50")), 35));
        EXPECT_TRUE(same_despite_rollbacks(run(words_of(model + " --serial --end 50")),
                                           stretches.finish(words_of(model + " --wt 3 --shuffle 2"))));
    }
}

TEST_F(Resumed, ModelSeesALaterEndUnlessItHasSeenTheFirst) {
    const auto ending_at = [](const std::string& end) {
        return words_of("tests/kernel/saving/ending --sequential --end " + end);
    };
    Stretches unseen;
    ASSERT_TRUE(unseen.pause(ending_at("20"), 10));
    EXPECT_TRUE(same(run(ending_at("30")), unseen.finish(ending_at("30"))));
    EXPECT_THAT(unseen.whole().out, testing::EndsWith("until 30\n"));
    Stretches seen;
    ASSERT_TRUE(seen.pause(ending_at("20 --early"), 17));
    EXPECT_TRUE(refused(seen.go_on(ending_at("30 --early")), 2, {"made use of its end time"}));
}

TEST_F(Resumed, BundledModelsWithAnOpenEndTakeALaterOne) {
    for (const char* line :
         {"pcs --lps 16 --channels 30 --residence 20", "airport --lps 16 --flight-time 5 --ground-time 5 --legs 2",
          "epidemic --lps 17 --people 40 --travel-share 0.5"}) {
        const Command model = words_of(std::string("bin/tidemark-") + line + " --print-share 1 --open-end");
        const Command longer = model.with("TIDEMARK_END", "400");
        Stretches stretches;
        ASSERT_TRUE(stretches.pause(model.sequential().with("TIDEMARK_END", "100"), 100)) << line;
        EXPECT_TRUE(same_despite_rollbacks(run(longer.sequential()), stretches.finish(rolling_back(longer)))) << line;
    }
}

TEST_F(Resumed, RunTakesFlagsAndMayLeaveAllOfTheModelsOut) {
    const std::string model = "bin/tidemark-phold --lps 32 --end 200 --print-share 1";
    Outcome first = run(words_of(model + " --sequential --save kept --pause-at 90"), work());
    ASSERT_EQ(first.status, saved_and_stopped) << first.err;
    const Outcome rest = run(words_of("bin/tidemark-phold --resume=kept --threads 2 --shuffle 1"), work());
    EXPECT_EQ(rest.status, 0) << rest.err;
    EXPECT_GT(rest.stats.at("events_rolled_back"), 0);
    EXPECT_EQ(first.out + rest.out, run(words_of(model + " --sequential")).out);
}

class ResumedModel : public Keeper, public testing::WithParamInterface<std::pair<std::string, double>> {};

// scripts/soak gives more seeds.
TEST_P(ResumedModel, GivesItsSequentialBytes) {
    const Command model = words_of("bin/tidemark-" + GetParam().first);
    const Outcome expected = run(model.sequential());
    ASSERT_EQ(expected.status, 0) << expected.err;
    for (const std::uint64_t seed : seeds_in("PAUSES", 1)) {
        Stretches stretches;
        std::mt19937_64 dice(seed);
        const auto threads = [&] { return static_cast<unsigned>(2 + dice() % 3); };
        const double step = GetParam().second / 3 * std::uniform_real_distribution(0.1, 1.0)(dice);
        ASSERT_TRUE(stretches.pause(seed % 2 == 0 ? model.sequential() : model.on_threads(threads()), step));
        ASSERT_TRUE(stretches.pause(ranked(model.under("bound"), threads(), 1 + seed % 2), 2 * step));
        const Command shuffled = model.shuffled(std::to_string(seed));
        const Command last = seed % 3 == 1 ? ranked(shuffled, threads()) : shuffled.on_threads(threads());
        EXPECT_TRUE(same_despite_rollbacks(expected, stretches.finish(last))) << "PAUSES=" << seed;
    }
}

INSTANTIATE_TEST_SUITE_P(
    Bundled, ResumedModel,
    testing::Values(std::pair("phold --lps 64 --end 300 --remote-share 0.9 --print-share 1", 300),
                    std::pair("pcs --lps 16 --channels 30 --residence 20 --end 1000 --print-share 1", 1000),
                    std::pair("airport --lps 16 --end 3000 --legs 2 --csv table --print-share 1", 3000),
                    std::pair("epidemic --lps 17 --people 40 --transmissibility 0.02 --travel-share 0.5 --end 500 "
                              "--csv table --print-share 1",
                              500),
                    std::pair("traffic --grid --lps 16 --cars 400 --print-share 1", 300)),
    [](const auto& model) { return model.param.first.substr(0, model.param.first.find(' ')); });

// Its LPs send each other nothing, so nothing rolls back.
TEST_F(Resumed, ProcessesAndStatisticsGiveTheSameResults) {
    const Command model = words_of("bin/tidemark-clinic --lps 4 --end 500 --warm-up 100 --results results.json");
    ASSERT_TRUE(pause(model.on_threads(2), 50));
    ASSERT_TRUE(pause(ranked(model, 2), 200));
    ASSERT_TRUE(pause(model.sequential(), 300));
    ASSERT_TRUE(pause(ranked(model, 3), 400));
    EXPECT_TRUE(same(run(model.sequential()), finish(model.on_threads(3))));
    EXPECT_THAT(whole().files.at("results.json"), HasSubstr("abandoned"));
}

}  // namespace
}  // namespace tidemark::test
