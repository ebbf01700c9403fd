#include "models.h"

namespace tidemark::test {
namespace {

double erlang_b(unsigned channels, double erlangs) {
    double blocking = 1;
    for (unsigned n = 1; n <= channels; ++n) blocking = erlangs * blocking / (n + erlangs * blocking);
    return blocking;
}

// 64 channels fill a word of the cell's bit map exactly.
TEST(Pcs, WithoutHandOffsCallsAreBlockedAsErlangBSays) {
    for (const auto& [channels, load] : {std::pair{1U, 0.5}, {10U, 0.8}, {64U, 1.1}}) {
        const Outcome outcome = run_bundled(
            "pcs --lps 4 --residence 1e30 --call-duration 1 --print-share 0 --channels " + std::to_string(channels) +
            " --utilisation " + std::to_string(load) + " --end " + std::to_string(60'000 / channels));
        const double expected = erlang_b(channels, load * channels);
        EXPECT_NEAR(figure(outcome, "blocked") / figure(outcome, "calls offered"), expected, 0.05 * expected);
    }
}

TEST(Pcs, EveryCallIsAccountedFor) {
    const Outcome outcome = run_bundled("pcs --lps 23 --channels 10 --utilisation 0.9 --residence 60 --end 5000");
    EXPECT_GT(figure(outcome, "dropped"), 0);
    EXPECT_EQ(figure(outcome, "calls offered"), figure(outcome, "blocked") + figure(outcome, "dropped") +
                                                    figure(outcome, "calls completed") +
                                                    figure(outcome, "in progress"));
}

TEST(Pcs, ACallIsHandedOffOnceInEachMeanResidence) {
    const Outcome outcome = run_bundled("pcs --lps 9 --channels 50 --utilisation 0.1 --residence 300 --end 200000");
    EXPECT_NEAR(figure(outcome, "hand-offs,") / figure(outcome, "calls offered"), 120.0 / 300, 0.015);
}

TEST(Pcs, HowItPrintsDoesNotChangeWhatHappens) {
    const std::string model = "pcs --lps 9 --channels 20 --end 4000 --print-share 0 ";
    const Outcome silent = run_bundled(model);
    for (const char* line : {"float", "integer", "nothing"}) {
        const Outcome peaked = run_bundled(model + "--peak-share 0.4 --line " + line);
        EXPECT_THAT(peaked.out, testing::EndsWith(silent.out.substr(silent.out.find("\n\n\n") + 2)));
        const auto lines = static_cast<double>(std::ranges::count(peaked.out, '\n'));
        EXPECT_NEAR(lines / figure(peaked, "events"), 0.2, 0.02);
    }
    EXPECT_TRUE(refused(run(bundled(model + "--line complex")), 2, {"--line"}));
}

}  // namespace
}  // namespace tidemark::test
