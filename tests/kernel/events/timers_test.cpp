#include "kernel/lp/timers.h"

#include "kernel/memory/region.h"
#include "timed.h"

namespace tidemark::test {
namespace {

TEST(Timers, ThatAreSetCancelledAndMovedAtRandomRollBack) {
    const Command model = timed({"juggler", "--lps", "24", "--end", "1500"});
    expect_sequential_result(model, Speculation::parallel);
    const Command shorter = timed({"juggler", "--lps", "8", "--end", "200"});
    EXPECT_TRUE(same(run(shorter.sequential()), run(shorter.with("TIDEMARK_CHECK_ROLLBACK", "1"))));
}

TEST(Timers, ThatWereCancelledAreNoEventsAndLeaveTheFinalTimeAlone) {
    for (const char* step : {"1", "-1"}) {
        const Command model = timed({"impatient", "--lps", "8", "--step", step});
        for (const Command& command :
             {model.sequential(), model.under("bound").on_threads(2), model.under("shared").on_threads(2),
              model.conservative("1").on_threads(2), on_ranks(model, 2)}) {
            const Outcome outcome = run(command);
            EXPECT_EQ(outcome.out, "ends at 1000\n");
            EXPECT_EQ(outcome.stats.at("events_committed"), 8000);
        }
    }
}

TEST(Timers, ThatAreSetEverEarlierLeaveFewWakeUpsBehind) {
    kernel::Region::open();
    kernel::Heap heap{};
    kernel::Timers timers{};
    int wake_ups = 0;
    for (std::uint64_t serial = 1; serial <= 100'000; ++serial) {
        const std::uint32_t slot =
            timers.add(heap, {1e9 - 1e3 * static_cast<double>(serial), 1, 0, serial}, serial, {});
        wake_ups += timers.plan_wake_up(heap, 0, 1e18) != nullptr ? 1 : 0;
        timers.cancel(heap, slot);
    }
    EXPECT_LT(wake_ups, 20);
    EXPECT_LT(heap.image_size(), 4096);
}

TEST(Timers, WorkInC) {
    expect_sequential_result({{built("tests/kernel/events/timed-in-c")}}, Speculation::rolls_back);
}

TEST(Timers, MistakesAreNamed) {
    EXPECT_TRUE(
        refused(run(timed({"mistaken", "--lps", "2", "--deed", "foreign"})), 1, {"LP 1", "a timer that LP 0 had set"}));
    EXPECT_TRUE(refused(run(timed({"mistaken", "--deed", "past"})), 1, {"into the past"}));
}

TEST(Priorities, OrderTheEventsOfOneTime) {
    EXPECT_EQ(run(timed({"ranked"})).out, "first child-of-first usual timer urgent-child usual-child last ");
    EXPECT_TRUE(refused(run(timed({"mistaken", "--deed", "priority"})), 1, {"10001", "-10000 to 10000"}));
}

TEST(Payloads, BehindPointersArriveAsTheirOwnTypes) {
    const Command model = timed({"router", "--lps", "16", "--end", "600"});
    EXPECT_THAT(run(model.sequential()).out,
                testing::AllOf(testing::HasSubstr(" (a text that needs the heap, from 3) 1\n"),
                               testing::HasSubstr(" packet 9\n")));
    expect_sequential_result(model, Speculation::parallel);
    EXPECT_TRUE(refused(run(timed({"mistaken", "--deed", "stranger"})), 1, {"payloads<", "Packet", "Stranger>()"}));
}

TEST(NamedStreams, DependOnlyOnTheSeedTheLpAndTheName) {
    const std::string usual = run(timed({"streams", "--lps", "2"})).out;
    EXPECT_EQ(run(timed({"streams", "--lps", "2", "--others", "40"})).out, usual);
    std::set<std::string> draws;
    std::istringstream words(usual + run(timed({"streams", "--lps", "2", "--seed", "2"})).out);
    for (std::string word; words >> word;) draws.insert(word);
    EXPECT_EQ(draws.size(), 8);
}

}  // namespace
}  // namespace tidemark::test
