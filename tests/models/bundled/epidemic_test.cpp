#include <cmath>

#include "models.h"

namespace tidemark::test {
namespace {

TEST(Epidemic, EveryCensusCountsEveryone) {
    const Outcome outcome = run_bundled("epidemic --lps 41 --people 80 --travel-share 1 --end 60 --csv table");
    const auto days = rows_of(outcome.files.at("table"));
    ASSERT_EQ(days.size(), 60U);
    for (const auto& day : days) {
        int people = 0;
        for (std::size_t stage = 1; stage < day.size(); ++stage) people += std::stoi(day[stage]);
        EXPECT_EQ(people, 40 * 80) << "on day " << day.front();
    }
    EXPECT_EQ(figure(outcome, "of 40 locations"), 40);
}

// Kermack and McKendrick: the share that escapes is the root of s = exp(-R0 (1 - s)).
TEST(Epidemic, InOneLocationTheFinalSizeFollowsFromR0) {
    const Outcome outcome = run_bundled(
        "epidemic --lps 2 --people 40000 --first-cases 40 --transmissibility 1e-5 --infectious-days 5 "
        "--least-susceptibility 1 --symptomatic-share 1 --vaccinated-share 0 --end 150");
    const double r0 = 40000 * 1e-5 * 5;
    double escaping = 0;
    for (int round = 0; round < 100; ++round) escaping = 0.999 * std::exp(-r0 * (1 - escaping));
    EXPECT_NEAR(figure(outcome, "of 40000 people were") / 40000, escaping, 0.012);
}

TEST(Epidemic, WithoutTravelItStaysWhereItBegan) {
    EXPECT_EQ(figure(run_bundled("epidemic --lps 21 --travel-share 0"), "of 20 locations"), 1);
}

TEST(Epidemic, APerfectVaccineForAllLeavesOnlyTheFirstCases) {
    const Outcome outcome = run_bundled("epidemic --lps 21 --first-cases 7 --vaccinated-share 1 --vaccine-efficacy 1");
    EXPECT_THAT(outcome.out, testing::HasSubstr("with 7 cases"));
}

TEST(Epidemic, ImpossibleSettingsAreRefused) {
    EXPECT_TRUE(refused(run(bundled("epidemic --lps 1")), 2, {"--lps=1"}));
    EXPECT_TRUE(refused(run(bundled("epidemic --people 5 --first-cases 6")), 2, {"--first-cases"}));
    EXPECT_TRUE(refused(run(bundled("epidemic --lps 3 --csv no/folder")), 1, {"no/folder", "No such file"}));
}

}  // namespace
}  // namespace tidemark::test
