#include "timed.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

TEST(Ticks, AreExactAfterAHundredDaysOfNanoseconds) {
    EXPECT_EQ(run(timed({"clockwork"})).out, "300100 ns past day 100\nends at hour 2424\n");
}

TEST(Ticks, ATimeThatTheyCannotHoldIsRefused) {
    EXPECT_TRUE(refused(run(timed({"mistaken", "--deed", "fraction"})), 1, {"1.5", "no whole tick"}));
    EXPECT_TRUE(refused(run(timed({"mistaken", "--deed", "far"})), 1, {"2^53"}));
}

TEST(Rounding, ALostDelayGivesOneWarningInEveryMode) {
    for (const auto& [from, cause] :
         {std::pair{"1e15", "0.1 was rounded to 0.125;"}, {"4e16", "0.1 was rounded to 0;"}}) {
        const Command model = timed({"stepper", "--lps", "8", "--from", from});
        const Outcome expected = run(model.sequential());
        EXPECT_TRUE(refused(expected, 0, {"warning: LP 0", cause}));
        EXPECT_TRUE(same(expected, run(model.under("bound").on_threads(3))));
        EXPECT_TRUE(same(expected, run(on_ranks(model, 2))));
    }
    const Outcome early = run(timed({"stepper", "--from", "1e9"}));
    EXPECT_EQ(early.out + early.err, "20.0\n");
}

std::string stats_of(const Command& command) {
    Process process(command);
    process.wait();
    return process.stats();
}

TEST(RunningOut, LongBeforeTheEndIsInTheStatistics) {
    const std::string never = R"("ran_out_of_events_at": null)";
    const Command model = timed({"impatient", "--lps", "4"});
    for (const Command& command : {model.sequential(), model.under("bound").on_threads(2)}) {
        EXPECT_THAT(stats_of(command.with("TIDEMARK_END", "5000")), HasSubstr(R"("ran_out_of_events_at": 1000.0)"));
        EXPECT_THAT(stats_of(command.with("TIDEMARK_END", "1001")), HasSubstr(never));
        EXPECT_THAT(stats_of(command), HasSubstr(never));
    }
    // Its next event lies past the end.
    EXPECT_THAT(stats_of(timed({"stepper", "--from", "100", "--end", "50"})), HasSubstr(never));
}

}  // namespace
}  // namespace tidemark::test
