#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>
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

// As the checkpoints of growing states do. Without merging, all the sizes together would take six times the last.
TEST(Pool, MakesLargerBlocksOutOfThoseThatAreOutgrown) {
    constexpr std::size_t last_size = 32 << 10;
    Pool pool;
    std::vector<std::span<std::byte>> live(500);
    std::set<std::uintptr_t> pages;
    for (std::size_t size = 1024; size <= last_size; size += 1024) {
        for (std::size_t slot = 0; slot < live.size(); ++slot) {
            const std::span block(static_cast<std::byte*>(pool.allocate(size)), size);
            std::ranges::fill(block, static_cast<std::byte>(slot));
            pages.insert(reinterpret_cast<std::uintptr_t>(block.data()) / huge_page);
            const std::span old = std::exchange(live[slot], block);
            ASSERT_EQ(std::ranges::count(old, static_cast<std::byte>(slot)), old.size());
            if (!old.empty()) pool.release(old.data(), old.size());
        }
    }
    EXPECT_LT(pages.size() * huge_page, 3 * live.size() * last_size);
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
