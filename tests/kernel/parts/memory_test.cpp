#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <span>

#include "kernel/memory/pool.h"

namespace tidemark::kernel {
namespace {

TEST(Pool, GivesAlignedBlocksThatNeverOverlap) {
    std::mt19937_64 random(1);
    Pool pool;
    std::vector<std::span<std::byte>> live(64);
    for (int step = 0; step < 3000; ++step) {
        const std::size_t slot = random() % live.size();
        std::span<std::byte>& block = live[slot];
        ASSERT_EQ(std::ranges::count(block, static_cast<std::byte>(slot)), block.size());
        if (!block.empty()) pool.release(block.data(), block.size());
        const std::size_t size = 1 + random() % (std::size_t{8} << (step % 100 == 0 ? 19 : random() % 12));
        block = {static_cast<std::byte*>(pool.allocate(size)), size};
        ASSERT_EQ(reinterpret_cast<std::uintptr_t>(block.data()) % 16, 0);
        std::ranges::fill(block, static_cast<std::byte>(slot));
    }
}

TEST(Pool, ReusesTheBlockReleasedLast) {
    Pool pool;
    for (const std::size_t size : {48, 5000, 3 << 20}) {
        void* block = pool.allocate(size);
        pool.release(block, size);
        EXPECT_EQ(pool.allocate(size), block);
    }
}

}  // namespace
}  // namespace tidemark::kernel
