#include "kernel/memory/nursery.h"

#include <gtest/gtest.h>

#include <random>

namespace tidemark::kernel {
namespace {

class Nurseries : public testing::Test {
protected:
    struct Held {
        char* bytes;
        std::string text;

        bool is_intact() const { return std::string_view(bytes, text.size()) == text; }
    };

    static void SetUpTestSuite() { Region::open(); }

    // As `malloc` and `free` do.
    Held make(Heap& heap, std::size_t size, const void* site, char fill) {
        void* block = nursery->allocate(size, site);
        Held held{static_cast<char*>(block != nullptr ? block : heap.allocate(size)), std::string(size, fill)};
        EXPECT_GE(Heap::usable_size(held.bytes), size);
        held.text.copy(held.bytes, size);
        return held;
    }
    void release(Heap& heap, const Held& held) {
        EXPECT_TRUE(held.is_intact());
        if (nursery->release(held.bytes)) return;
        ASSERT_TRUE(heap.owns(held.bytes));
        heap.release(held.bytes);
    }

    // One block in a hundred may stay. Earlier ones are freed too.
    void run_event(Heap& heap, std::vector<Held>& kept, std::minstd_rand& random) {
        std::vector<Held> young;
        for (auto steps = random() % 40; steps != 0; --steps) {
            std::vector<Held>& from = random() % 100 == 0 ? kept : young;
            if (random() % 3 != 0 || from.empty()) {
                const std::size_t size = random() % (std::size_t{16} << (random() % 12));
                from.push_back(make(heap, size, &sites.at(random() % sites.size()), static_cast<char>(random())));
                continue;
            }
            std::swap(from[random() % from.size()], from.back());
            release(heap, from.back());
            from.pop_back();
        }
        for (const Held& held : young) release(heap, held);
        nursery->end_event(heap);
    }

    std::unique_ptr<Nursery> nursery = std::make_unique<Nursery>();
    std::array<char, 500> sites{};
};

TEST_F(Nurseries, ABlockThatIsFreedInItsEventNeverTouchesTheHeap) {
    Heap heap{};
    for (int event = 0; event < 10'000; ++event) {
        const std::array both{make(heap, 100, sites.data(), 'a'), make(heap, 1000, &sites[1], 'b')};
        for (const Held& held : both) release(heap, held);
        EXPECT_FALSE(nursery->release(both.front().bytes));
        nursery->end_event(heap);
    }
    EXPECT_EQ(heap.image_size(), 0);
}

TEST_F(Nurseries, ABlockThatOutlivesItsEventIsTheLpsAndItsSiteIsNotTriedAgain) {
    Heap heap{};
    const Held freed = make(heap, 100, sites.data(), 'a');
    const Held kept = make(heap, 100, &sites[1], 'b');
    release(heap, freed);
    EXPECT_TRUE(nursery->block_at(freed.bytes + 50).empty());
    EXPECT_EQ(static_cast<void*>(nursery->block_at(kept.bytes + 50).data()), kept.bytes);
    nursery->end_event(heap);
    EXPECT_TRUE(heap.owns(kept.bytes) && !heap.owns(freed.bytes) && !nursery->contains(kept.bytes));
    EXPECT_EQ(nursery->allocate(100, &sites[1]), nullptr);
    EXPECT_NE(nursery->allocate(100, sites.data()), nullptr);
}

TEST_F(Nurseries, WhatLpsKeepStaysIntactAndRollsBackWithTheirHeaps) {
    for (unsigned seed = 1; seed <= 20; ++seed) {
        SCOPED_TRACE(seed);
        nursery = std::make_unique<Nursery>();
        std::minstd_rand random(seed);
        std::array<Heap, 4> heaps{};
        std::array<std::vector<Held>, 4> kept;
        for (std::size_t event = 0; event < 1000; ++event) run_event(heaps.at(event % 4), kept.at(event % 4), random);
        for (std::size_t lp = 0; lp < heaps.size(); ++lp) {
            const Heap saved = heaps.at(lp);
            std::vector<std::byte> image(saved.image_size());
            saved.save(image.data());
            for (const Held& held : kept.at(lp)) std::fill_n(held.bytes, held.text.size(), ~held.text[0]);
            heaps.at(lp).restore(saved, image.data());
            for (const Held& held : kept.at(lp)) release(heaps.at(lp), held);
        }
    }
}

}  // namespace
}  // namespace tidemark::kernel
