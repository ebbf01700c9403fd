// One thread's allocator for events, steps and checkpoints. The block released last is reused first, while still in
// cache.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "kernel/memory/pages.h"

namespace tidemark::kernel {

// Blocks are aligned to 16 bytes, and all are given back when the pool ends.
class Pool {
public:
    // With many threads, any may release a block to any such pool. Its blocks are then the C library's. It keeps some
    // that were released for reuse, and gives only those back when it ends.
    enum class Users : bool { one_thread, many_threads };

    Pool() = default;
    explicit Pool(Users users)
        : largest_pooled_(users == Users::one_thread ? largest_pooled : 0),
          spare_(users == Users::one_thread ? nullptr : std::make_unique<SpareBlocks>()) {}

    void* allocate(std::size_t size) {
        if (size > largest_pooled_) [[unlikely]] {
            return allocate_alone(size);
        }
        const std::size_t size_class = class_of(size);
        Free* block = free_[size_class];
        if (block == nullptr) [[unlikely]] {
            block = refill(size_class);
        }
        free_[size_class] = block->next;
        __builtin_prefetch(block->next, 1);
        return block;
    }

    // `allocate` fetches only the first cache line of the block that comes next. This fetches two more.
    [[gnu::always_inline]] void prefetch_next(std::size_t size) const {
        if (size > largest_exact) return;
        const auto next = reinterpret_cast<std::uintptr_t>(free_[class_of(size)]);
        // NOLINTNEXTLINE(performance-no-int-to-ptr): there may be no such block
        for (const std::uintptr_t offset : {64U, 128U}) __builtin_prefetch(reinterpret_cast<void*>(next + offset), 1);
    }

    // `size` is what `allocate` was given.
    void release(void* block, std::size_t size) {
        if (size > largest_pooled_) [[unlikely]] {
            return release_alone(block, size);
        }
        Free*& first = free_[class_of(size)];
        first = new (block) Free{first};
    }

    // Gives the system the pages on which every block is free. Their addresses are not used again.
    void trim();

private:
    struct Free {
        Free* next;
    };

    using FreeLists = std::array<Free*, 80>;

    class SpareBlocks {
    public:
        SpareBlocks() = default;
        ~SpareBlocks() { clear(); }
        SpareBlocks(const SpareBlocks&) = delete;
        SpareBlocks& operator=(const SpareBlocks&) = delete;

        void* allocate(std::size_t size);
        void release(void* block, std::size_t size);
        void clear();

    private:
        static constexpr std::size_t largest = std::size_t{32} << 10;

        FreeLists free_{};
        std::size_t bytes_ = 0;
    };

    static constexpr std::size_t grain = 16;
    static constexpr std::size_t largest_exact = 512;
    static constexpr std::size_t largest_pooled = huge_page / 2;

    // Steps of 16 bytes, then four steps to each doubling.
    static constexpr std::size_t class_of(std::size_t size) {
        if (size <= largest_exact) return (size + grain - 1) / grain;
        const std::size_t doublings = std::bit_width((size - 1) / largest_exact) - 1;
        return largest_exact / grain + 4 * doublings + ((size - 1) >> doublings) / (largest_exact / 4) - 3;
    }
    static constexpr std::size_t size_of(std::size_t size_class) {
        if (size_class <= largest_exact / grain) return size_class * grain;
        const std::size_t step = size_class - largest_exact / grain - 1;
        return (largest_exact / 4 * (5 + step % 4)) << (step / 4);
    }

    Free* refill(std::size_t size_class);
    std::byte* take_room(std::size_t bytes);
    void merge_free_blocks();
    std::vector<std::span<std::byte>> take_free_blocks(std::size_t first_class);
    void* allocate_alone(std::size_t size);
    void release_alone(void* block, std::size_t size);

    std::size_t largest_pooled_ = largest_pooled;
    std::unique_ptr<SpareBlocks> spare_;  // only for many threads
    FreeLists free_{};
    std::vector<Pages> slabs_;
    std::multimap<std::size_t, std::byte*> vacant_;  // room in them, by its size
    std::size_t next_merge_ = 2;                     // when there are so many
    std::map<void*, Pages> large_;
    std::vector<void*> idle_large_;  // oldest first
};

}  // namespace tidemark::kernel
