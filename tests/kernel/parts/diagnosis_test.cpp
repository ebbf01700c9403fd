#include <gtest/gtest.h>

#include "kernel/diagnosis/critical_path.h"
#include "kernel/diagnosis/speed_up.h"

namespace tidemark::kernel {
namespace {

// Tokens go round a ring of LPs in step, evenly apart. `cost_at` gives the cost of each LP's events.
template <class Cost>
Parallelism of_ring(std::uint32_t lps, std::uint32_t tokens, Cost cost_at) {
    std::vector<std::uint64_t> sent(lps, tokens);
    std::vector<Key> pending;
    for (std::uint32_t token = 0; token < tokens; ++token)
        pending.push_back({.receiver = LpId{token * lps / tokens}, .sender = LpId{0}, .count = token});
    std::vector<TimedEvent> events;
    for (int hop = 0; hop < 1600; ++hop) {
        for (Key& key : pending) {
            const std::uint32_t lp = index_of(key.receiver);
            events.push_back({key, sent[lp], cost_at(lp)});
            key = {.receiver = LpId{(lp + 1) % lps}, .sender = LpId{lp}, .count = Priority().with_count(sent[lp]++)};
        }
    }
    return parallelism_of(events);
}

TEST(CriticalPath, AllowsAsMuchAsThereAreTokensUnderWay) {
    for (const std::uint32_t tokens : {1U, 2U, 8U})
        EXPECT_DOUBLE_EQ(of_ring(16, tokens, [](std::uint32_t) { return 1.0; }).limit, tokens);
}

TEST(CriticalPath, IsTheWorkOfAnLpThatHasMostOfIt) {
    const Parallelism found = of_ring(16, 8, [](std::uint32_t lp) { return lp == 5 ? 60.0 : 1.0; });
    EXPECT_EQ(found.busiest_lp, 5);
    EXPECT_DOUBLE_EQ(found.busiest_share, 0.8);
    EXPECT_NEAR(found.limit, 1.25, 0.01);
}

TEST(CriticalPath, IsNotMisledByAStall) {
    int events = 0;
    EXPECT_DOUBLE_EQ(of_ring(16, 8, [&](std::uint32_t) { return ++events == 99 ? 1e6 : 1.0; }).limit, 8);
}

TEST(SpeedUp, OfSmallEventsIsUnknownUntilOneThreadHasRunSome) {
    SpeedUp speed_up;
    speed_up.add_parallel(1, 10'000'000, 0.5);
    EXPECT_FALSE(speed_up.of_run(1));
    speed_up.add_on_one_thread(0.0015, 10'000);
    EXPECT_NEAR(speed_up.of_run(1).value(), 1.5, 1e-9);
}

}  // namespace
}  // namespace tidemark::kernel
