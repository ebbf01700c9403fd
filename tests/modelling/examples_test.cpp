#include "support/every_scheduler.h"

namespace tidemark::test {
namespace {

class Example : public testing::TestWithParam<const char*> {};

TEST_P(Example, IsExactOnThreadsShuffledAndOnRanks) {
    const Command model{{built(std::string("examples/processes/") + GetParam()), "--lps", "24", "--end", "12000"}};
    const Outcome expected = run(model.sequential());
    ASSERT_EQ(expected.status, 0) << expected.err;
    for (const Command& command :
         {model.under("bound").on_threads(2), model.shuffled("1").on_threads(3), on_ranks(model.under("bound"), 2)})
        expect_exact_run(expected, command, true, true);
}

INSTANTIATE_TEST_SUITE_P(Processes, Example,
                         testing::Values("bank", "car_wash", "fuel_station", "machine_shop", "ticket_sale"),
                         [](const auto& example) { return std::string(example.param); });

TEST(Clinic, ANetworkHasTheSequentialResultsUnderEveryScheduler) {
    const Command model{{built("bin/tidemark-clinic"), "--lps", "32", "--end", "500", "--results", "r.csv"}};
    const Outcome expected = run(model.sequential());
    ASSERT_THAT(expected.files.at("r.csv"), testing::HasSubstr("abandoned,0."));
    // Left to itself, the shared scheduler may never guess wrong.
    const Command shared = model.under("shared").shuffled("1");
    for (const Command& command : {model.under("bound").on_threads(2), shared.on_threads(3),
                                   model.shuffled("1").on_threads(3), on_ranks(model.under("bound"), 2)}) {
        const Outcome outcome = run_limited(command);
        EXPECT_TRUE(same(expected, outcome));
        EXPECT_GT(outcome.stats.at("events_rolled_back"), 0) << shell_words(command);
    }
}

}  // namespace
}  // namespace tidemark::test
