#include <set>

#include "rows.h"

namespace tidemark::test {
namespace {

std::vector<Row> draws(const Command& command) { return rows(run(command.sequential()).out, "lp"); }

TEST(Rand, RollsBackWithTheLp) {
    for (const char* mode : {"unseeded", "in-handler"}) expect_same_on_threads(model("libc-random", {mode}));
}

TEST(Rand, DependsOnTheRunsSeedAndOnSrand) {
    const std::set<Row> firsts = {draws(model("libc-random")).at(0),
                                  draws(model("libc-random").with("TIDEMARK_SEED", "2")).at(0),
                                  draws(model("libc-random", {"in-main"})).at(0)};
    EXPECT_EQ(firsts.size(), 3);
    EXPECT_EQ(draws(model("libc-random", {"in-main"})).at(0), draws(model("libc-random", {"in-handler"})).at(0));
}

TEST(Rand, OneSeedRestartsAnLpsStreamButGivesEachLpItsOwn) {
    const std::vector<Row> all = draws(model("libc-random", {"every-event"}));
    std::set<double> values;
    for (const Row& row : all) values.insert(row.at(1));
    EXPECT_GT(all.size(), 1000);
    EXPECT_EQ(values.size(), 16);
}

TEST(Rand, EachFunctionFillsItsRange) {
    const std::vector<Row> all = draws(model("libc-random"));
    const std::vector<std::pair<double, double>> ranges = {
        {0, 0x1p31}, {0, 0x1p31}, {0, 0x1p31}, {-0x1p31, 0x1p31}, {0, 1}};
    for (std::size_t column = 1; const auto& [low, high] : ranges) {
        const auto [least, most] = std::ranges::minmax(all, {}, [&](const Row& row) { return row.at(column); });
        const double margin = (high - low) / 200;
        EXPECT_NEAR(least[column], low + margin, margin) << column;
        EXPECT_NEAR(most[column], high - margin, margin) << column;
        ++column;
    }
}

TEST(Rand, MainKeepsTheCLibrarysOwnSequence) {
    const auto lines = [](const Command& command) { return rows(run(command).out, "main"); };
    const Command command = model("libc-random", {"in-main"});
    std::srand(5);
    EXPECT_EQ(lines(command).at(0).at(1), std::rand());
    EXPECT_EQ(lines(command).at(1), lines(command.with("TIDEMARK_END", "0")).at(1));
}

TEST(Rand, SwappingTheGeneratorInAHandlerIsRefused) {
    EXPECT_TRUE(refused(run(model("libc-random", {"initstate"})), 1, {"LP 0", "initstate"}));
}

}  // namespace
}  // namespace tidemark::test
