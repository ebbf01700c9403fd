// Ctrl-C and SIGTERM.
#include <thread>

#include "ledger.h"

namespace tidemark::test {
namespace {

TEST(Interruption, StopsEveryKindOfRunAtOnePointAndDoesNotFinalise) {
    const Command model = ledger(for_ever);
    int signal = SIGINT;
    for (const Command& mode :
         {model.sequential(), model.on_threads(1), model.on_threads(3),
          model.on_threads(2).with("TIDEMARK_SCHEDULER", "auto"),
          model.on_threads(2).with("TIDEMARK_SCHEDULER", "shared"), model.with("TIDEMARK_CHECK_ROLLBACK", "1")}) {
        Process process(mode);
        ASSERT_TRUE(has_written(process, 50'000));
        kill(-process.id(), signal);
        const Outcome outcome = finish(process);
        EXPECT_TRUE(process.family().empty());
        EXPECT_TRUE(refused(outcome, 128 + signal, {signal == SIGINT ? "interrupted by SIGINT" : "by SIGTERM"}));
        EXPECT_TRUE(is_prefix(outcome, model));
        EXPECT_EQ(outcome.stats.at("events_committed"), std::ranges::count(outcome.out, '\n'));
        signal = SIGINT + SIGTERM - signal;
    }
}

TEST(Interruption, OfEveryRankStopsTheJobWithOneLine) {
    Process job(on_ranks(ledger(for_ever), 2));
    ASSERT_TRUE(has_written(job, 10'000));
    for (const pid_t rank : job.family("ledger")) kill(rank, SIGTERM);
    const Outcome outcome = remains_of(job);
    EXPECT_TRUE(refused(outcome, 128 + SIGTERM, {"interrupted by SIGTERM"}));
    EXPECT_TRUE(is_prefix(outcome, ledger(for_ever)));
}

TEST(Interruption, ASecondOneEndsAnEventThatWouldNever) {
    Process model(ledger(for_ever, "stuck").on_threads(2));
    ASSERT_TRUE(eventually([&] { return exists(model.folder() / "stuck"); }));
    kill(model.id(), SIGTERM);
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
    kill(model.id(), SIGINT);
    const Outcome outcome = remains_of(model);
    EXPECT_TRUE(refused(outcome, 128 + SIGINT, {"the model ended before the run did"}));
    EXPECT_GT(last_time_in(outcome.out), 49);
}

TEST(Interruption, EndsSuchAnEventByItselfInTheEnd) {
    Process model(ledger(for_ever, "stuck").sequential());
    ASSERT_TRUE(eventually([&] { return exists(model.folder() / "stuck"); }));
    kill(model.id(), SIGTERM);
    EXPECT_EQ(remains_of(model).status, 128 + SIGTERM);
}

TEST(Interruption, IsLeftToAModelThatHandlesIt) {
    Process model(ledger(for_ever, "handler").on_threads(2));
    ASSERT_TRUE(has_written(model, 10'000));
    kill(-model.id(), SIGINT);
    const Outcome outcome = finish(model);
    EXPECT_EQ(outcome.status, 0);
    EXPECT_EQ(outcome.err, "");
    EXPECT_THAT(outcome.out, testing::EndsWith("LP 31 is finalised\n"));
}

TEST(Interruption, StaysIgnoredIfItWas) {
    Process model(ledger(for_ever).on_threads(2).in_shell(R"(trap '' INT; exec "$@")"));
    ASSERT_TRUE(has_written(model, 10'000));
    kill(model.id(), SIGINT);
    kill(model.id(), SIGTERM);
    EXPECT_TRUE(refused(finish(model), 128 + SIGTERM, {"SIGTERM"}));
}

}  // namespace
}  // namespace tidemark::test
