#include "traffic.h"

#include <cmath>
#include <sstream>

namespace tidemark::test {
namespace {

using testing::HasSubstr;

struct Report {
    double entered, left, driving, queueing, accidents, speed;
};

std::vector<Report> reports(const Outcome& outcome) {
    std::vector<Report> found;
    std::istringstream lines(outcome.out);
    for (std::string line, time; std::getline(lines, line);) {
        Report row{};
        std::istringstream words(line);
        if (words >> time >> row.entered >> row.left >> row.driving >> row.queueing >> row.accidents >> row.speed)
            found.push_back(row);
    }
    return found;
}

double figure(const Outcome& outcome, const std::string& name) {
    const std::size_t at = outcome.out.find("\n" + name + ": ");
    if (at == std::string::npos) throw std::runtime_error("no '" + name + "' in:\n" + outcome.out + outcome.err);
    return std::stod(outcome.out.substr(at + name.size() + 3));
}

// A trip is 50 km: the junction that it starts in, and the road.
constexpr const char* one_road = "[INTERSECTIONS]\na, 10, 1\nb, -1, 1\n[ROUTES]\nab, a, b, 49\n";

Arguments free_flow(Arguments more) {
    more.insert(more.begin(), {"--accident-rate=0", "--density=1e9", "--speed=100", "--speed-deviation=0"});
    return more;
}

TEST(Traffic, MatchesItsSequentialRun) {
    for (Arguments arguments : {Arguments{"--end=5000"}, Arguments{"--end=2000", "--balanced", "--hot=highwater"},
                                Arguments{"--end=4000", "--fuel"}}) {
        arguments.insert(arguments.end(), {"--trace", "--accident-rate=300", "--accident-duration=600"});
        const Command command = traffic(arguments);
        const Outcome expected = run(command.sequential());
        EXPECT_THAT(expected.out, HasSubstr("open again"));
        EXPECT_TRUE(same(expected, run(command.on_threads(1))));
        for (const unsigned threads : {2U, 4U})
            EXPECT_TRUE(same_despite_rollbacks(expected, run(command.on_threads(threads).shuffled("1"))))
                << threads << " threads";
    }
}

TEST(Traffic, ConservesCarsThroughAccidentsAndFullRoads) {
    for (const std::string seed : {"1", "2", "3"}) {
        const Outcome outcome = run(traffic({"--seed", seed, "--end=7200", "--report-every=360", "--lps=100",
                                             "--density=12", "--accident-rate=100", "--accident-duration=900"}));
        const std::vector<Report> rows = reports(outcome);
        ASSERT_EQ(rows.size(), 20) << outcome.err;
        for (const Report& row : rows) EXPECT_EQ(row.entered, row.left + row.driving + row.queueing);
        EXPECT_GT(rows.back().queueing, 0);
        EXPECT_GT(rows.back().accidents, 0);
        EXPECT_EQ(figure(outcome, "cars entered"), figure(outcome, "cars left") + figure(outcome, "cars on the road"));
    }
}

// At 100 km/h a warm engine burns 6.3 litres an hour. Over half an hour from cold, it burns 16.2% more.
TEST(Traffic, BurnsTheFuelOfItsTrips) {
    const Outcome outcome = traffic_on(one_road, free_flow({"--end=20000", "--erlang=100", "--fuel"}));
    const double trips = (figure(outcome, "cars entered") + figure(outcome, "cars left")) / 2;
    EXPECT_NEAR(figure(outcome, "litres of fuel") / trips, 6.3 / 2 * 1.162, 0.05);
}

TEST(Traffic, AFreeRoadObeysLittlesLawHoweverItIsCut) {
    for (const char* lps : {"--lps=3", "--lps=9"}) {
        const Outcome outcome = traffic_on(one_road, free_flow({"--end=100000", "--erlang=100", lps}));
        EXPECT_NEAR(figure(outcome, "cars entered"), 10000, 40);
        EXPECT_EQ(figure(outcome, "mean trip km"), 50);
        EXPECT_EQ(figure(outcome, "mean trip minutes"), 30);
        EXPECT_NEAR(figure(outcome, "cars on the road"), 1800.0 / 10, 6);
    }
}

TEST(Traffic, TripsOnARingAreGeometric) {
    const Outcome outcome = traffic_on(
        "[INTERSECTIONS]\na, 5, 0.25\nb, 5, 0.25\nc, 5, 0.25\n[ROUTES]\nab, a, b, 9\nbc, b, c, 9\nac, a, c, 9\n",
        free_flow({"--end=40000", "--speed=1000"}));
    EXPECT_NEAR(figure(outcome, "mean trip km"), 10 / 0.25, 1);
}

TEST(Traffic, CarsFollowARoadGivenInPiecesWhicheverWayTheyAreWritten) {
    const Outcome outcome = traffic_on(
        "[INTERSECTIONS]\na, 10, 1\nb, 10, 1\n[ROUTES]\np1, a, p1, 10\np2, p3, p1, 20\np3, p2, p4, 4\np4, p3, b, 15\n",
        free_flow({"--end=5000", "--lps=12", "--trace"}));
    EXPECT_EQ(figure(outcome, "mean trip km"), 50);
    EXPECT_THAT(outcome.out, HasSubstr("b: a car from a leaves after 50.0 km and 30.0 min"));
    EXPECT_THAT(outcome.out, HasSubstr("a: a car from b leaves after 50.0 km and 30.0 min"));
}

TEST(Traffic, ARoadHoldsNoMoreThanItsCapacityAndSlowsWhenFull) {
    const Report last = reports(traffic_on(one_road, {"--end=20000", "--density=1", "--accident-rate=0"})).back();
    EXPECT_LE(last.driving, 50);
    EXPECT_GT(last.queueing, 1000);
    EXPECT_LT(last.speed, 60);
}

TEST(Traffic, NoCarPassesAnAccident) {
    const Outcome outcome = traffic_on(
        one_road, {"--end=20000", "--accident-rate=1e6", "--accident-spread=1000", "--accident-duration=1e6"});
    EXPECT_EQ(figure(outcome, "accidents"), 1);
    EXPECT_EQ(figure(outcome, "cars left"), 0);
    EXPECT_NEAR(figure(outcome, "longest queue"), 2000, 120);
}

TEST(Traffic, AccidentsAreLikeliestOnAHalfFullRoad) {
    // At 100 km/h and a car in 10 s there are 3.6 cars on a km; on a road that holds 12, jams make that about 5.
    const auto accidents = [](const std::string& density) {
        return figure(traffic_on(one_road, {"--end=200000", "--speed=100", "--speed-deviation=0", "--accident-rate=200",
                                            "--accident-duration=60", "--accident-deviation=0", "--density", density}),
                      "accidents");
    };
    const double empty = accidents("1e6");
    EXPECT_NEAR(empty, 200 * std::exp(-0.5 * 2.5 * 2.5), 9);  // in a million km, 2.5 deviations from the peak
    EXPECT_GT(accidents("12"), 130);
    EXPECT_LT(accidents("8"), 30);  // full
}

TEST(Traffic, AHotRegionReachesAsFarAsItsRadius) {
    const Outcome outcome = traffic_on(
        "[INTERSECTIONS]\na, 12, 1\nb, 12, 1\nc, 12, 1\nd, -1, 1\n[ROUTES]\nab, a, b, 1\nbc, b, c, 30\ncd, c, d, 5\n",
        {"--hot=D", "--hot-radius=35", "--hot-factor=4", "--print-network"});
    EXPECT_THAT(outcome.out, HasSubstr("a, 12, 1\nb, 3, 1\nc, 3, 1\nd, -1, 1\n"));
}

TEST(Traffic, LpsGoToTheLongestRoads) {
    const std::string network = "[INTERSECTIONS]\na, 9, 1\nb, 9, 1\n[ROUTES]\nx, a, b, 60\ny, a, b, 60\nz, a, b, 9\n";
    const auto heading = [&](const char* option) { return traffic_on(network, {option, "--end=1"}).out; };
    EXPECT_THAT(heading("--lps=6"), HasSubstr("on 6 LPs of up to 60.0 km"));
    EXPECT_THAT(heading("--lps=7"), HasSubstr("on 7 LPs of up to 30.0 km"));
    EXPECT_THAT(heading("--lp=15"), HasSubstr("on 15 LPs of up to 10.0 km"));
    EXPECT_THAT(heading("--balanced"), HasSubstr("on 28 LPs of up to 5.0 km"));
}

TEST(Traffic, RefusesBadOptions) {
    EXPECT_TRUE(refused(run(traffic({"--lps=10"})), 2, {"--lps=10", "at least 59"}));
    EXPECT_TRUE(refused(run(traffic({"--lps=2000000000"})), 2, {"at most"}));
    EXPECT_TRUE(refused(run(traffic({"--speed=fast"})), 2, {"--speed=fast"}));
    EXPECT_TRUE(refused(run(traffic({"--erlang=1.5"})), 2, {"--erlang=1.5", "whole"}));
    EXPECT_TRUE(refused(run(traffic({"--hot=atlantis"})), 2, {"atlantis"}));
    EXPECT_TRUE(refused(run(traffic({"roads.txt"})), 2, {"roads.txt", "--network"}));
}

TEST(Traffic, HandsOverToTheGridForm) {
    EXPECT_THAT(run(traffic({"--help"})).out, testing::AllOf(HasSubstr("--grid"), HasSubstr("(default: 110)")));
    EXPECT_THAT(run(traffic({"--lps=16", "--grid", "--cars=2"})).out, HasSubstr("a grid of 4 by 4"));
}

}  // namespace
}  // namespace tidemark::test
