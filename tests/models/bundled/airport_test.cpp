#include "models.h"

namespace tidemark::test {
namespace {

TEST(Airport, AfterTheCurfewEveryPlaneIsOnTheGround) {
    const Outcome outcome = run_bundled("airport --lps 30 --planes 70 --curfew 2000 --end inf --csv table");
    EXPECT_EQ(figure(outcome, "planes are on the ground"), 30 * 70);
    EXPECT_GT(figure(outcome, "departures"), 30 * 70 * 5);
    EXPECT_EQ(figure(outcome, "departures"), figure(outcome, "landings"));
    int parked = 0;
    for (const auto& row : rows_of(outcome.files.at("table"))) parked += std::stoi(row.back());
    EXPECT_EQ(parked, 30 * 70);
}

TEST(Airport, InMidRunEveryPlaneIsSomewhere) {
    const Outcome outcome = run_bundled("airport --lps 30 --planes 70 --end 1000");
    EXPECT_GT(figure(outcome, "circling"), 0);
    EXPECT_EQ(figure(outcome, "planes are on") + figure(outcome, "circling") + figure(outcome, "on their way"),
              30 * 70);
}

// Long and varied stays make the arrivals nearly a Poisson process.
TEST(Airport, PlanesCircleAsLongAsInAnMD1Queue) {
    const Outcome outcome =
        run_bundled("airport --lps 16 --planes 50 --landing-time 1 --flight-time 60 --ground-time 100 --end 60000");
    const double busy = figure(outcome, "landings") / 16 / 60000;
    const double expected = busy / (2 * (1 - busy));
    EXPECT_NEAR(busy, 50 / (60 + expected + 1 + 100), 0.003);
    EXPECT_NEAR(figure(outcome, "min on average"), expected, 0.015);
}

TEST(Airport, AnUnwritableTableIsRefusedBeforeTheRun) {
    const Outcome outcome = run(bundled("airport --csv no/folder"));
    EXPECT_TRUE(refused(outcome, 2, {"no/folder", "No such file"}));
    EXPECT_EQ(outcome.out, "");
}

}  // namespace
}  // namespace tidemark::test
