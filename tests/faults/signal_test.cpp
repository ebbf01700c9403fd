// Ctrl-C and SIGTERM.
#include <thread>

#include "ledger.h"

namespace tidemark::test {
namespace {

TEST(Interruption, StopsEveryKindOfRunAtOnePointAndDoesNotFinalise) {
    const Command model = ledger(for_ever);
    int signal = SIGINT;
    auto ways = ways_to_run(model, 3);
    ways.insert({{"sequential", model.sequential()}, {"checked", model.with("TIDEMARK_CHECK_ROLLBACK", "1")}});
    for (const auto& [name, way] : ways) {
        SCOPED_TRACE(name);
        Process process(way);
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
    EXPECT_TRUE(ends_cleanly(job, ledger(for_ever), 128 + SIGTERM, {"interrupted by SIGTERM"}));
}

// A window's output is more than a worker may hold, so the signal finds the workers in the middle of one.
TEST(Interruption, DoesNotMakeTheConservativeSchedulerRepeatItsRun) {
    const Command model = ledger(for_ever, "long", 500'000).conservative("8").with("TIDEMARK_MEMORY_LIMIT", "128M");
    Process process(model.on_threads(2));
    ASSERT_TRUE(has_written(process, 1));
    kill(process.id(), SIGINT);
    EXPECT_TRUE(ends_cleanly(process, model, 128 + SIGINT, {"interrupted by SIGINT"}));
    EXPECT_EQ(finish(process).stats.at("events_replayed"), 0);
}

TEST(Interruption, ASecondOneEndsAnEventThatWouldNever) {
    Process model(ledger(for_ever, "stuck").on_threads(2));
    ASSERT_TRUE(eventually([&] { return exists(model.folder() / "stuck"); }));
    kill(model.id(), SIGTERM);
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
    kill(model.id(), SIGINT);
    EXPECT_TRUE(ends_cleanly(model, ledger(for_ever), 128 + SIGINT, {"the model ended before the run did"}));
    EXPECT_GT(last_time_in(model.out()), 49);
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
