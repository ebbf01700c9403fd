#include "outputd/commit/merge.h"

#include <gtest/gtest.h>

#include <deque>

#include "../link/records.h"

namespace tidemark::test {
namespace {

using outputd::Merge;

struct Merged {
    explicit Merged(std::size_t sources)
        : merge(sources, [this](const shm::Record& record) { text += text_of(record); }) {}

    std::string drained() {
        merge.drain();
        return text;
    }

    std::string text;
    Merge merge;
};

TEST(Merge, GivesTheOneOrderHoweverTheSourcesInterleave) {
    for (unsigned seed = 0; seed < 200; ++seed) {
        const std::size_t sources = 1 + seed % 9;
        const auto steps = random_lines(seed, sources, 300, seed % 13);
        std::vector<std::deque<const Step*>> queues(sources);
        for (const Step& step : steps) queues[step.source].push_back(&step);
        Merged merged(sources);
        std::mt19937 random(seed);
        while (!merged.merge.done()) {
            const std::size_t source = random() % sources;
            if (random() % 8 == 0) merged.merge.drain();
            if (queues[source].empty()) {
                merged.merge.finish(source);
                continue;
            }
            const Step& step = *queues[source].front();
            queues[source].pop_front();
            merged.merge.advance(source, {step.stage});
            step.final ? merged.merge.add_final(source, *step.record) : merged.merge.add(source, *step.record);
        }
        ASSERT_EQ(merged.text, all_text(steps)) << "seed " << seed;
    }
}

TEST(Merge, HoldsARecordUntilNoSourceCanComeBeforeIt) {
    Merged merged(2);
    merged.merge.add(1, *line("b", 2));
    merged.merge.advance(0, {0, {2, 0, 0}});
    EXPECT_EQ(merged.drained(), "");
    merged.merge.add(0, *line("a", 2));
    EXPECT_EQ(merged.drained(), "a");
    merged.merge.advance(0, {0, {2, 0, 1}});
    EXPECT_EQ(merged.drained(), "ab");
    EXPECT_FALSE(merged.merge.done());
}

TEST(Merge, ShowsWhatMainPrintsBeforeTheOtherKernelsArrive) {
    Merged merged(3);
    merged.merge.add_final(0, *line("hello"));
    EXPECT_EQ(merged.drained(), "hello");
}

TEST(Merge, EndsAtTheWatermarkOfASourceThatFailed) {
    Merged merged(2);
    merged.merge.advance(1, {0, {5, 0, 0}});
    merged.merge.abandon(1);
    merged.merge.add(0, *line("before", 4));
    EXPECT_EQ(merged.drained(), "before");
    EXPECT_FALSE(merged.merge.done());
    merged.merge.add(0, *line("after", 6));
    merged.merge.finish(0);
    EXPECT_EQ(merged.drained(), "before");
    EXPECT_TRUE(merged.merge.done());
}

TEST(Merge, StopsOnlyTheSourceThatIsAhead) {
    Merged merged(2);
    const auto record = line(std::string(10'000, 'x'), 1);
    for (int count = 0; count < 10'000 && merged.merge.wants(1); ++count) merged.merge.add(1, *record);
    merged.merge.drain();
    EXPECT_FALSE(merged.merge.wants(1));
    EXPECT_TRUE(merged.merge.wants(0));
    merged.merge.finish(0);
    merged.merge.drain();
    EXPECT_TRUE(merged.merge.wants(1));
}

}  // namespace
}  // namespace tidemark::test
