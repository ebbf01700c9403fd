// The layout of a heap's blocks, for its allocator and its images.
#pragma once

#include "kernel/memory/heap.h"

namespace tidemark::kernel {

// A tag, then the model's bytes. A free block holds its links there, and its size in its last word.
struct Heap::Block {
    static constexpr std::size_t is_free = 1;
    static constexpr std::size_t follows_free = 2;
    static constexpr std::size_t is_dropped = 4;
    // It is large, and began a segment. Its pages go when it is freed, as an outgrown array is. Those of a block that
    // then takes its place stay, or a buffer that every event allocates would be faulted in each time.
    static constexpr std::size_t gives_pages_back = 8;

    std::size_t tag;
    Block* next;
    Block* previous;

    static Block* at(void* address) { return static_cast<Block*>(address); }
    static Block* of(const void* bytes) {
        return at(const_cast<std::byte*>(static_cast<const std::byte*>(bytes)) - tag_size);
    }

    std::byte* begin() { return reinterpret_cast<std::byte*>(this); }
    std::byte* end() { return begin() + size(); }
    std::span<std::byte> usable_bytes() { return {begin() + tag_size, end()}; }
    std::size_t size() const { return tag & ~(alignment - 1); }
    void set_size(std::size_t size) { tag = size | (tag & follows_free); }
    std::size_t& word_before() { return reinterpret_cast<std::size_t*>(this)[-1]; }
    Block* free_predecessor() { return (tag & follows_free) != 0 ? at(begin() - word_before()) : nullptr; }
};

}  // namespace tidemark::kernel
