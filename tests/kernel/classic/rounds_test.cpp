#include "rows.h"

namespace tidemark::test {
namespace {

std::size_t rounds_of(std::vector<std::string> arguments, unsigned lps = 4) {
    arguments.push_back("--lp=" + std::to_string(lps));
    const Outcome outcome = run(model("busy", arguments).sequential());
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return rows(outcome.out, "round").size() / lps;
}

TEST(Rounds, AreTheSameOnAnyNumberOfThreads) {
    expect_same_on_threads(model("busy", {"--lp=16", "--enough=400"}));
    expect_same_on_threads(model("busy", {"--lp=16", "--end=400", "--snapshot-every=7"}));
    expect_same_on_threads(model("busy", {"--lp=16", "--hops=400"}));
}

TEST(Rounds, SeeEveryEventBeforeTheirTimeAndNoOtherInLpOrder) {
    const std::string out = run(model("busy", {"--lp=8", "--end=100", "--snapshot-every=10"}).on_threads(2)).out;
    const std::vector<Row> events = rows(out, "event");
    const std::vector<Row> rounds = rows(out, "round");
    ASSERT_EQ(rounds.size(), 10 * 8);
    for (std::size_t i = 0; i < rounds.size(); ++i) {
        const std::size_t number = i / 8 + 1;
        const auto lp = static_cast<double>(i % 8);
        const auto seen = [&](const Row& event) { return event[1] == lp && event[0] < 10 * rounds[i][0]; };
        EXPECT_THAT(rounds[i], testing::ElementsAre(number, lp, std::ranges::count_if(events, seen), testing::_));
    }
}

TEST(Rounds, AnEventAtTheTimeOfARoundComesAfterIt) {
    const Command command = model("busy", {"--lp=4", "--scale=0", "--origin=5", "--hops=3", "--snapshot-every=5"});
    const Outcome outcome = run(command.on_threads(2));
    EXPECT_THAT(outcome.out, testing::HasSubstr("round 1 3 0 0\nevent 5 "));
    EXPECT_TRUE(same(run(command.sequential()), outcome));
}

TEST(Rounds, EndTheRunOnlyWhenAllAgreeAtOnce) { EXPECT_EQ(rounds_of({"--quirk=take-turns"}), 5); }

TEST(Rounds, APeriodIsKeptUpToTheEndTime) {
    EXPECT_EQ(rounds_of({"--hops=1", "--end=1000", "--snapshot-every=10"}), 100);
    EXPECT_EQ(rounds_of({"--end=0.9", "--snapshot-every=0.3"}), 3);
    EXPECT_EQ(rounds_of({"--end=25", "--snapshot-every=10"}), 3);
}

TEST(Rounds, OneSeesTheLastStateWhenEventsRunOut) {
    EXPECT_EQ(rounds_of({"--hops=0"}), 1);
    EXPECT_EQ(rounds_of({"--hops=0", "--snapshot-every=1"}), 1);
    EXPECT_EQ(rounds_of({"--hops=9", "--scale=0"}), 1);
    const std::string out = run(model("busy", {"--lp=1", "--hops=77"})).out;
    EXPECT_EQ(rows(out, "round").back().at(2), 77);
}

TEST(Rounds, TheDefaultTimesSuitAnyScaleAndOrigin) {
    const std::size_t expected = rounds_of({"--enough=500"});
    EXPECT_THAT(expected, testing::AllOf(testing::Gt(50), testing::Lt(200)));
    for (const char* change : {"--scale=0x1p-40", "--scale=0x1p40", "--origin=1e6"})
        EXPECT_EQ(rounds_of({"--enough=500", change}), expected) << change;
    EXPECT_LT(rounds_of({"--end=1"}, 4096), 30);
}

TEST(Rounds, TheDefaultTimesOvershootByAFewPercent) {
    const std::vector<Row> rounds = rows(run(model("busy", {"--lp=1", "--enough=5000"})).out, "round");
    EXPECT_NEAR(rounds.back().at(2), 5125, 125);
}

TEST(Rounds, AreNoReasonToRunEventsAlone) {
    const Outcome outcome = run(model("busy", {"--lp=16", "--end=100", "--snapshot-every=1"}).on_threads(2));
    EXPECT_GT(outcome.stats.at("events_committed"), 1000);
    EXPECT_EQ(outcome.stats.at("events_run_alone"), 0);
}

TEST(Rounds, MayExitButNotSend) {
    const Command exits = model("busy", {"--lp=16", "--quirk=exit"});
    const Outcome outcome = run(exits.on_threads(2));
    EXPECT_EQ(outcome.status, 7);
    EXPECT_TRUE(same(run(exits.sequential()), outcome));
    EXPECT_TRUE(refused(run(model("busy", {"--lp=4", "--quirk=send"})), 1, {"LP 0", "OnGVT", "sent an event"}));
}

}  // namespace
}  // namespace tidemark::test
