#include <cmath>
#include <set>

#include "rows.h"

namespace tidemark::test {
namespace {

enum Geometry { hexagon = 1000, square, ring, bidring, torus, star, graph };

Outcome on_topology(int geometry, unsigned lps, const std::string& more = "--outside=0") {
    const std::vector<std::string> words = {"--geometry", std::to_string(geometry), "--lp", std::to_string(lps), more};
    return run(model("library", words).sequential());
}

std::vector<Row> ways(int geometry, unsigned lps) { return rows(on_topology(geometry, lps).out, "ways"); }

std::vector<Row> samples(const std::string& skew) {
    return rows(run(model("library", {"--lp=1", "--serial", "--sample", skew})).out, "sample");
}

template <class Function>
double mean_of(const std::vector<Row>& all, std::size_t column, Function function) {
    double sum = 0;
    for (const Row& row : all) sum += function(row.at(column));
    return sum / static_cast<double>(all.size());
}

double share_of(const std::vector<Row>& all, std::size_t column, double value) {
    return mean_of(all, column, [&](double x) { return x == value ? 1 : 0; });
}

TEST(ClassicRandom, EachDistributionHasItsMeanAndVariance) {
    const std::vector<Row> all = samples("1");
    const std::vector<std::pair<double, double>> moments = {{0.5, 1.0 / 12}, {3, 9}, {0, 1},
                                                            {4, 4},          {1, 1}, {0.5, 35.0 / 12}};
    for (std::size_t column = 0; column < moments.size(); ++column) {
        const double mean = moments[column].first;
        const double variance = moments[column].second;
        EXPECT_NEAR(mean_of(all, column, std::identity()), mean, 0.03 * std::sqrt(variance)) << column;
        EXPECT_NEAR(mean_of(all, column, [&](double x) { return (x - mean) * (x - mean); }), variance, 0.08 * variance);
    }
}

TEST(ClassicRandom, NonUniformRangeIsNurand) {
    const std::vector<Row> all = samples("1");
    for (const double value : {4, 6}) EXPECT_NEAR(share_of(all, 6, value), 1.0 / 8, 0.012);
    for (const double value : {5, 7}) EXPECT_NEAR(share_of(all, 6, value), 3.0 / 8, 0.012);
}

TEST(ClassicRandom, ZipfFollowsItsLawAtAnySkew) {
    for (const double skew : {0.0, 0.5, 1.0, 2.5, 900.0}) {
        const std::vector<Row> all = samples(std::to_string(skew));
        double total = 0;
        for (int rank = 1; rank <= 5; ++rank) total += std::pow(rank, -skew);
        for (int rank = 1; rank <= 5; ++rank)
            EXPECT_NEAR(share_of(all, 7, rank), std::pow(rank, -skew) / total, 0.012) << skew << ' ' << rank;
    }
}

TEST(ClassicRandom, ABadArgumentEndsTheRunWhereTheSequentialOneEnds) {
    const Command command = model("busy", {"--lp=16", "--quirk=bad-range"});
    const Outcome expected = run(command.sequential());
    EXPECT_TRUE(refused(expected, 1, {"RandomRange(3, 2)"}));
    EXPECT_TRUE(same(expected, run(command.on_threads(2))));
}

TEST(ClassicTopology, DirectionsLeadWhereTheirNamesSay) {
    EXPECT_EQ(ways(hexagon, 16).at(5), (Row{6, 4, 2, 9, 1, 10}));
    EXPECT_EQ(ways(hexagon, 16).at(8), (Row{9, -1, 4, -1, -1, 12}));
    EXPECT_EQ(ways(square, 9).at(3), (Row{4, -1, 0, 6}));
    EXPECT_EQ(ways(torus, 9).at(0), (Row{1, 2, 6, 3}));
    EXPECT_EQ(ways(ring, 3), (std::vector<Row>{{1}, {2}, {0}}));
    EXPECT_EQ(ways(bidring, 3), (std::vector<Row>{{1, 2}, {2, 0}, {0, 1}}));
    EXPECT_EQ(ways(star, 3), (std::vector<Row>{{1, 2}, {0, -1}, {0, -1}}));
    EXPECT_EQ(ways(graph, 3), (std::vector<Row>{{1, 2}, {0, 2}, {0, 1}}));
}

TEST(ClassicTopology, RandomReceiversAreExactlyTheNeighbours) {
    for (int geometry = hexagon; geometry <= graph; ++geometry) {
        const std::string out = on_topology(geometry, 11, "--outside=2").out;
        const std::vector<Row> all = rows(out, "ways");
        ASSERT_EQ(all.size(), 9) << geometry;
        for (std::size_t region = 0; region < all.size(); ++region) {
            std::set<double> neighbours(all[region].begin(), all[region].end());
            neighbours.erase(-1);
            const Row walks = rows(out, "walks").at(region);
            EXPECT_EQ(std::set(walks.begin(), walks.end()), neighbours) << geometry << ' ' << region;
            EXPECT_THAT(rows(out, "counts").at(region), testing::ElementsAre(9, all[region].size(), neighbours.size()));
        }
    }
}

TEST(ClassicTopology, ALoneRegionSendsToItself) {
    for (int geometry = hexagon; geometry <= graph; ++geometry)
        EXPECT_EQ(rows(on_topology(geometry, 1).out, "walks").at(0), Row(200, 0));
}

TEST(ClassicTopology, WhatCannotBeBuiltIsRefused) {
    EXPECT_TRUE(refused(on_topology(hexagon, 11, "--outside=1"), 2, {"square", "10 or 17"}));
    EXPECT_TRUE(refused(on_topology(ring, 2, "--outside=2"), 2, {"out_of_topology"}));
    EXPECT_TRUE(refused(on_topology(7, 4), 2, {"default_geometry"}));
    EXPECT_TRUE(refused(on_topology(ring, 4, "--path=map.json"), 2, {"topology file map.json", "No such file"}));
    EXPECT_TRUE(refused(on_topology(ring, 4, "--type=3"), 2, {"unknown type"}));
}

}  // namespace
}  // namespace tidemark::test
