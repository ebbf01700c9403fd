#include "models.h"

namespace tidemark::test {
namespace {

TEST(Phold, EachJobHopsOnceInEachMeanDelay) {
    const Outcome outcome = run_bundled("phold --lps 100 --jobs 3 --mean-delay 1.5 --least-delay 0.5 --end 4000");
    const double expected = 100 * 3 * 4000 / (1.5 + 0.5);
    EXPECT_NEAR(figure(outcome, "hops by"), expected, 0.005 * expected);
    EXPECT_EQ(figure(outcome, "hops by"), static_cast<double>(outcome.stats.at("events_committed")));
}

TEST(Phold, ARemoteHopMayPickItsOwnLp) {
    const Outcome outcome = run_bundled("phold --lps 4 --remote-share 0.4 --end 100000");
    EXPECT_NEAR(figure(outcome, "of them") / figure(outcome, "hops by"), 0.4 * 3 / 4, 0.005);
}

}  // namespace
}  // namespace tidemark::test
