// Room for the blocks that an event frees before it ends, while one thread runs all events. It stays in the cache, and
// those blocks never touch their LP's heap.
#pragma once

#include <array>
#include <bitset>
#include <utility>

#include "kernel/memory/heap.h"

namespace tidemark::kernel {

// Every call site is taken to allocate such blocks, until one of them outlives its event. The part that is in use then
// becomes a segment of the LP's heap, so no block moves. That happens at most once for each site.
class Nursery {
public:
    // Null if the block is to come from the LP's heap.
    void* allocate(std::size_t size, const void* call_site) {
        const auto site = static_cast<Site>(address_of(call_site) * 0x9E3779B97F4A7C15U >> (64 - site_bits));
        if (is_long_lived_[site] || size > largest) return nullptr;
        const std::size_t bytes = Heap::block_size_for(size);
        if (bytes > room_ - top_ && !refill()) return nullptr;
        std::memcpy(begin_ + top_, &bytes, sizeof bytes);
        site_at(top_) = site;
        ++live_;
        return begin_ + std::exchange(top_, top_ + bytes) + Heap::tag_size;
    }
    // False unless it is a live block here.
    bool release(const void* block) {
        const std::size_t offset = offset_of(block) - Heap::tag_size;
        if (offset >= top_ || site_at(offset) == freed) return false;
        site_at(offset) = freed;
        --live_;
        if (offset + size_at(offset) != top_) return true;
        touched_ = std::max(touched_, std::exchange(top_, offset));
        return true;
    }
    // Whether it lies in the room, in use or not.
    bool contains(const void* address) const { return offset_of(address) <= room_ && begin_ != nullptr; }
    // As in Heap.
    std::span<std::byte> block_at(const void* address) const;

    // After a handler of the LP that has this heap.
    void end_event(Heap& heap) {
        if ((top_ | touched_) != 0) clear(heap);
    }

private:
    using Site = std::uint16_t;
    static constexpr unsigned site_bits = 12;
    static constexpr Site freed = 1U << site_bits;
    static constexpr std::size_t segment_size = std::size_t{64} << 10;
    static constexpr std::size_t largest = segment_size / 4;

    std::size_t offset_of(const void* address) const { return address_of(address) - address_of(begin_); }
    Site& site_at(std::size_t offset) { return sites_[offset / Heap::smallest_block]; }
    std::size_t size_at(std::size_t offset) const { return word_at(address_of(begin_) + offset); }
    bool refill();
    void clear(Heap& heap);
    void promote(Heap& heap);

    std::byte* begin_ = nullptr;  // the first block's tag
    std::size_t room_ = 0;        // These three are offsets from there.
    std::size_t top_ = 0;
    std::size_t touched_ = 0;  // the highest top that it has come down from in this event
    std::size_t live_ = 0;     // blocks
    std::bitset<freed> is_long_lived_;
    std::array<Site, segment_size / Heap::smallest_block> sites_{};  // of the blocks
};

// Null unless this thread's handlers may use one.
inline constinit thread_local Nursery* running_nursery = nullptr;

}  // namespace tidemark::kernel
