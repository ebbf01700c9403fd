#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <random>

#include "kernel/check/trial.h"
#include "kernel/lp/lp.h"
#include "kernel/lp/state_saving.h"
#include "kernel/memory/region.h"
#include "kernel/memory/undo_log.h"

namespace tidemark::kernel {
namespace {

// A random user of a heap, who knows what each block must hold. A copy of it goes on in the same way.
class HeapUser {
public:
    explicit HeapUser(unsigned seed) : random_(seed) {}

    void act(Heap& heap, std::size_t steps) {
        for (; steps != 0; --steps) {
            Held& held = held_.at(random_() % held_.size());
            const std::size_t size = random_() % (std::size_t{16} << (random_() % 10));
            const bool resized = held.bytes != nullptr && random_() % 3 == 0 && heap.resize(held.bytes, size);
            if (!resized) replace(heap, held, size);
            held.size = held.bytes == nullptr ? 0 : size;
            held.fill = static_cast<char>(random_());
            if (heap_log != nullptr && held.size != 0 && !heap_log->is_fresh(address_of(held.bytes)))
                heap_log->save(held.bytes, held.size);
            std::fill_n(held.bytes, held.size, held.fill);
        }
    }
    bool is_intact(const Heap& heap) const {
        return std::ranges::all_of(held_, [&](const Held& held) {
            return held.bytes == nullptr ||
                   (heap.owns(held.bytes) && Heap::usable_size(held.bytes) >= held.size &&
                    std::string_view(held.bytes, held.size) == std::string(held.size, held.fill));
        });
    }
    bool operator==(const HeapUser&) const = default;

private:
    struct Held {
        char* bytes;
        std::size_t size;
        char fill;
        bool operator==(const Held&) const = default;
    };

    void replace(Heap& heap, Held& held, std::size_t size) {
        if (held.bytes != nullptr) heap.release(held.bytes);
        const std::size_t boundary = random_() % 8 == 0 ? std::size_t{32} << (random_() % 6) : Heap::alignment;
        held.bytes = random_() % 4 == 0 ? nullptr : static_cast<char*>(heap.allocate(size, boundary));
        EXPECT_EQ(reinterpret_cast<std::uintptr_t>(held.bytes) % boundary, 0);
    }

    std::minstd_rand random_;
    std::array<Held, 40> held_{};
};

class LpHeap : public testing::Test {
protected:
    static void SetUpTestSuite() { Region::open(); }

    std::vector<std::byte> checkpoint() const {
        std::vector<std::byte> bytes(state.checkpoint_size());
        state.save(bytes.data());
        return bytes;
    }

    LpState state{};
};

TEST_F(LpHeap, IsRestoredWholeAndThenRepeatsItsAddresses) {
    for (unsigned seed = 1; seed <= 300; ++seed) {
        SCOPED_TRACE(seed);
        state = {};
        HeapUser user(seed);
        for (std::size_t round = 0; round < 5; ++round) {
            const std::vector<std::byte> saved = checkpoint();
            HeapUser replay = user;
            user.act(state.heap, 1 + seed % 50);
            HeapUser wrong_guess = user;
            wrong_guess.act(state.heap, 60);
            ASSERT_TRUE(wrong_guess.is_intact(state.heap));

            state.restore(saved.data());
            ASSERT_TRUE(replay.is_intact(state.heap));
            replay.act(state.heap, 1 + seed % 50);
            ASSERT_TRUE(replay == user);
            user.act(state.heap, 10);
        }
    }
}

TEST_F(LpHeap, LeadsToAnotherOnlyByAPointerInALiveBlock) {
    Heap other{};
    auto** pointers = static_cast<void**>(state.heap.allocate(5 * sizeof(void*)));
    std::fill_n(pointers, 5, state.heap.allocate(100'000));
    EXPECT_FALSE(state.heap.may_lead_to_another());
    pointers[4] = other.allocate(16);
    EXPECT_TRUE(state.heap.may_lead_to_another());
    state.heap.release(pointers);
    EXPECT_FALSE(state.heap.may_lead_to_another());
}

TEST_F(LpHeap, KeepsASmallStateSmall) {
    state.heap.allocate(16);
    EXPECT_LE(state.heap.image_size(), 32);
}

TEST_F(LpHeap, ReusesFreedMemory) {
    HeapUser user(1);
    user.act(state.heap, 50'000);
    EXPECT_LT(state.heap.image_size(), 300'000);
}

TEST_F(LpHeap, OwnsNeitherAFreedBlockNorAnotherHeaps) {
    Heap other{};
    void* freed = state.heap.allocate(100);
    EXPECT_TRUE(state.heap.owns(state.heap.allocate(100)));
    state.heap.release(freed);
    EXPECT_FALSE(state.heap.owns(freed));
    EXPECT_FALSE(state.heap.owns(other.allocate(100)));
}

TEST_F(LpHeap, OwnsTheBlocksOfEverySegmentButNoneThatARollbackHasUndone) {
    Heap other{};
    std::vector<void*> kept{state.heap.allocate(16), state.heap.allocate(16)};
    state.heap.release(std::exchange(kept.front(), kept.back()));  // Now it has bins.
    std::vector<void*> not_kept;
    for (std::size_t size = 16; size < std::size_t{40} << 20; size += size / 3) {
        kept.push_back(state.heap.allocate(size));
        not_kept.push_back(other.allocate(std::min<std::size_t>(size, 1000)));
        if (size > 100'000) continue;
        const std::vector<std::byte> saved = checkpoint();
        const std::array undone{state.heap.allocate(16), state.heap.allocate(8 * size), state.heap.allocate(16 * size)};
        state.restore(saved.data());
        for (void* block : undone) EXPECT_FALSE(state.heap.owns(block)) << size;
    }
    for (void* block : kept) EXPECT_TRUE(state.heap.owns(block));
    for (void* block : not_kept) EXPECT_FALSE(state.heap.owns(block));
}

TEST_F(LpHeap, RefusesAnImpossibleSize) { EXPECT_EQ(state.heap.allocate(SIZE_MAX - 4), nullptr); }

TEST(CheckpointInterval, GrowsWithTheStateAndShrinksWithRollbacksAndCostlyEvents) {
    const auto usual = checkpoint_interval(10'000, 1000, 100);
    EXPECT_EQ(checkpoint_interval(64, 1000, 100), 1);
    EXPECT_GT(checkpoint_interval(1'000'000, 1000, 100), usual);
    EXPECT_LT(checkpoint_interval(10'000, 1000, 0), usual);
    EXPECT_LT(checkpoint_interval(10'000, 100'000, 100), usual);
}

// Runs events of an LP of 1 MiB whose logs would cost so much. Returns the share of them that were logged.
double share_logged(const std::function<double(int)>& nanoseconds_of_log) {
    constexpr std::size_t bytes = 1 << 20;
    constexpr int events = 10'000'000;
    SavingCosts costs{};
    int logged = 0;
    bool goes_on = false;
    for (int event = 0; event < events;) {
        if (goes_on || costs.review(bytes, 100, 1000)) {
            goes_on = costs.observe_log(nanoseconds_of_log(event++));
            ++logged;
        } else {
            event += checkpoint_interval(bytes, 100, 1000);
        }
    }
    return static_cast<double>(logged) / events;
}

TEST(SavingCosts, KeepLoggingThroughARareEventThatWritesEverything) {
    EXPECT_EQ(share_logged([](int event) { return log_nanoseconds(1, event % 100'000 == 0 ? 1 << 20 : 8); }), 1);
}

TEST(SavingCosts, GiveUpALogThatIsAlwaysDearAndReturnToItWhenItIsCheap) {
    EXPECT_LT(share_logged([](int) { return log_nanoseconds(10'000, 80'000); }), 0.001);
    EXPECT_NEAR(share_logged([](int event) { return log_nanoseconds(event < 5'000'000 ? 10'000 : 1, 8); }), 0.5, 0.02);
}

TEST_F(LpHeap, LeavesLittleSlackAfterABlockFarLargerThanItself) {
    constexpr std::size_t size = std::size_t{8} << 20;
    state.heap.allocate(16);
    EXPECT_LT(state.heap.segment_around(state.heap.allocate(size)).size(), size + size / 16);
    EXPECT_GT(state.heap.segment_around(state.heap.allocate(size + 1024)).size(), size + size / 8);
}

TEST(Pages, AreResidentOnlyOnceAllAreWritten) {
    const Pages pages(huge_page / 8);
    const std::span bytes(pages.data(), pages.size());
    std::ranges::fill(bytes.first(bytes.size() / 2), std::byte{1});
    EXPECT_TRUE(is_resident(bytes.first(bytes.size() / 2)));
    EXPECT_FALSE(is_resident(bytes));
}

TEST(RollbackCheck, TakesNoPointerIntoAnLpForUnwrittenMemory) {
    Region::open();
    const Address pointer = Region::begin() + static_cast<std::uint32_t>(marker_fill - Region::begin());
    ASSERT_TRUE(Region::contains(bytes_at(pointer)));
    const std::array<Address, 2> words{pointer, marker_fill};
    const Bytes zeroed = with_zeros_for_fill(std::as_bytes(std::span(words)));
    EXPECT_EQ(word_at(address_of(zeroed.data())), pointer);
    EXPECT_EQ(word_at(address_of(zeroed.data()) + word_size), 0);
}

}  // namespace
}  // namespace tidemark::kernel
