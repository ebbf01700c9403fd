#include <gtest/gtest.h>

#include "kernel/schedulers/optimism.h"
#include "kernel/schedulers/stretch.h"

namespace tidemark::kernel {
namespace {

std::size_t window_after_undoing(std::uint64_t percent) {
    Optimism optimism;
    for (std::uint64_t round = 1; round < 100; ++round)
        optimism.observe(round * (100 - percent) * 100, round * percent * 100);
    return optimism.window();
}

TEST(Optimism, WidensWhileLittleIsUndone) { EXPECT_EQ(window_after_undoing(1), Optimism::widest); }
TEST(Optimism, NarrowsWhileMuchIsUndone) { EXPECT_EQ(window_after_undoing(40), Optimism::narrowest); }

TEST(Optimism, IsBoundedByMemoryButAlwaysAllowsAnEvent) {
    EXPECT_TRUE(Optimism().is_full(2, Optimism::most_bytes));
    EXPECT_FALSE(Optimism().is_full(1, 100 * Optimism::most_bytes));
}

TEST(Stretch, DoublesWhileSpeculationEndsEarlyAndShrinksOnceItPays) {
    using std::chrono::microseconds;
    EXPECT_EQ(next_stretch(0, 5, microseconds(10)), 1);
    EXPECT_EQ(next_stretch(64, 5, microseconds(10)), 128);
    EXPECT_EQ(next_stretch(64, 1'000'000, microseconds(50'000)), 16);
}

}  // namespace
}  // namespace tidemark::kernel
