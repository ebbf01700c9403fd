#include "kernel/monitor/series.h"

#include <nlohmann/json.hpp>

#include "kernel/monitor/wording.h"
#include "support/outcome.h"

namespace tidemark::test {
namespace {

using kernel::Reading;
using kernel::Series;

TEST(Series, SpansALongRunEvenlyAndKeepsItsPeaks) {
    Series series;
    constexpr std::uint64_t ticks = 500'000;
    for (std::uint64_t tick = 0; tick <= ticks; ++tick)
        series.add({.seconds = 0.2 * static_cast<double>(tick), .committed = tick, .memory = tick == 777 ? 9U : 1U});
    const std::span<const Reading> samples = series.samples();
    EXPECT_THAT(samples.size(), testing::AllOf(testing::Gt(Series::capacity / 2), testing::Le(Series::capacity)));
    EXPECT_EQ(samples.front().committed, 0);
    EXPECT_EQ(samples.back().committed, ticks);
    EXPECT_EQ(std::ranges::count(samples, 9U, &Reading::memory), 1);
    for (std::size_t at = 1; at < samples.size(); ++at)
        EXPECT_LT(samples[at].committed - samples[at - 1].committed, ticks / 50);
}

TEST(ProgressText, GivesRecentRatesAndWhatFits) {
    const Reading earlier{.seconds = 5, .gvt = 300, .committed = 1'000'000, .undone = 900'000};
    const Reading now{.seconds = 10, .gvt = 400, .committed = 10'000'000, .undone = 1'900'000, .lines = 12'400};
    EXPECT_EQ(progress_text(earlier, now, 1000, 79),
              "40% | GVT 400 | 1.8M events/s | efficiency 90% | 12.4k lines | 30 s left");
    EXPECT_EQ(progress_text(earlier, now, kernel::no_end, 79),
              "GVT 400 | 1.8M events/s | efficiency 90% | 12.4k lines");
    EXPECT_EQ(progress_text(earlier, now, 1000, 30), "40% | GVT 400 | 1.8M events/s");
    EXPECT_EQ(progress_text(now, now, 1000, 79), "40% | GVT 400 | 12.4k lines");
}

TEST(Statistics, HoldASeriesThatEndsAtTheTotalsAndIsPlotted) {
    for (const unsigned threads : {1U, 2U}) {
        const Folder folder;
        const Command model{{built("bin/tidemark-phold"), "--lps", "256", "--end", "2000", "--print-share", "0.1",
                             "--stats", "run.json"}};
        ASSERT_EQ(run(model.on_threads(threads).with("TIDEMARK_SCHEDULER", "bound"), folder.path()).err, "");
        const auto stats = nlohmann::json::parse(read_file(folder / "run.json"));
        const nlohmann::json& series = stats.at("series");
        EXPECT_NEAR(series.at("committed").back().get<double>() / stats.at("events_committed").get<double>(), 1, 0.01);
        EXPECT_EQ(series.at("undone").back(), stats.at("events_rolled_back"));
        EXPECT_LE(series.at("records").back(), stats.at("records_committed"));
        EXPECT_NEAR(series.at("gvt").back().get<double>(), 2000, 20);
        EXPECT_GT(series.at("memory").back(), 1'000'000);
        if (threads == 2) {  // The workers wait for the daemon before finalisation.
            EXPECT_GT(std::ranges::max(series.at("output_delay").get<std::vector<double>>()), 0);
        }
        EXPECT_THAT(run({{built("bin/tidemark"), "report", "run.json", "-o", "-"}}, folder.path()).out,
                    testing::AllOf(testing::HasSubstr("<polyline"), testing::HasSubstr("<h1>tidemark-phold</h1>")));
    }
}

}  // namespace
}  // namespace tidemark::test
