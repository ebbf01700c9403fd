#include "studied.h"

namespace tidemark::test {
namespace {

TEST(ManyRuns, UseTheSameMemoryAgain) {
    for (const Command& command : {studied("reuses").on_threads(2), on_ranks(studied("reuses"), 2)})
        EXPECT_EQ(run(command).err, "1");
}

TEST(ManyRuns, TreatWhatAnEarlierOneLeftAsSharedMemory) {
    const Command model = studied("keeps", {"--end", "1000"});
    const Outcome expected = run(model.sequential());
    for (const Command& command :
         {model.under("bound").on_threads(2), model.shuffled("1").on_threads(3), on_ranks(model, 2)})
        EXPECT_TRUE(same(expected, run_limited(command))) << shell_words(command);
}

TEST(ManyRuns, ALoopOfTheModelsOwnHasTheSeedsOfAStudy) {
    const Outcome looped = run(studied("loops", {"--seed", "7"}));
    EXPECT_EQ(run(studied("appends", {"--seed", "7", "--replications", "6"})).files.at("all.txt"),
              looped.files.at("rows.txt"));
}

TEST(ManyRuns, AnInterruptionKeepsWhatMainsStreamsHold) {
    const Outcome outcome = interrupted(studied("stalls"));
    EXPECT_EQ(outcome.status, 128 + SIGINT);
    EXPECT_EQ(std::ranges::count(outcome.files.at("rows.txt"), '\n'), 3);
}

TEST(ManyRuns, ASecondAtTheSameTimeIsRefused) {
    const Outcome outcome = run(studied("threads").sequential());
    EXPECT_EQ(outcome.out, "status 1\n");
    EXPECT_TRUE(refused(outcome, 0, {"two threads", "--replications"}));
}

}  // namespace
}  // namespace tidemark::test
