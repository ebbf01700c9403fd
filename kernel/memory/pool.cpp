#include "kernel/memory/pool.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <span>

#include "common/library_scope.h"
#include "common/ring.h"

namespace tidemark::kernel {

Pool::Free* Pool::refill(std::size_t size_class) {
    static_assert(class_of(largest_pooled) < std::tuple_size_v<decltype(free_)>);
    constexpr std::size_t first_slab = std::size_t{128} << 10;
    constexpr std::size_t batch_bytes = 4096;
    constexpr std::size_t cache_line = 64;
    const std::size_t size = size_of(size_class);
    const std::size_t count = std::max<std::size_t>(batch_bytes / size, 1);
    const std::size_t bytes = round_up(count * size, cache_line);
    if (slabs_.empty() || slab_used_ + bytes > slabs_.back().size()) {
        const LibraryScope scope;
        slabs_.emplace_back(slabs_.empty() && bytes <= first_slab ? first_slab : std::max(huge_page, 8 * bytes));
        slab_used_ = 0;
    }
    std::byte* batch = slabs_.back().data() + slab_used_;
    slab_used_ += bytes;
    Free* first = nullptr;
    for (std::size_t i = count; i-- > 0;) first = new (batch + i * size) Free{first};
    return first;
}

void Pool::trim() {
    const auto page = static_cast<std::size_t>(getpagesize());
    for (void* block : std::exchange(idle_large_, {})) large_.erase(block);
    std::vector<std::span<std::byte>> blocks;
    for (std::size_t size_class = 0; size_class < free_.size(); ++size_class) {
        for (Free* block = std::exchange(free_[size_class], nullptr); block != nullptr; block = block->next)
            blocks.emplace_back(reinterpret_cast<std::byte*>(block), size_of(size_class));
    }
    std::ranges::sort(blocks, {}, [](std::span<std::byte> block) { return block.data(); });
    for (auto first = blocks.begin(), next = first; first != blocks.end(); first = next) {
        std::byte* end = first->data();
        for (; next != blocks.end() && next->data() == end; ++next) end = next->data() + next->size();
        const auto address = reinterpret_cast<std::uintptr_t>(first->data());
        std::byte* begin = first->data() + (round_up(address, page) - address);
        if (end - begin >= static_cast<std::ptrdiff_t>(page)) {
            madvise(begin, static_cast<std::size_t>(end - begin) / page * page, MADV_DONTNEED);
        } else {
            for (const std::span<std::byte> block : std::span(first, next)) release(block.data(), block.size());
        }
    }
    // Or the system would in time fill the holes again.
    for (const Pages& slab : slabs_) madvise(slab.data(), slab.size(), MADV_NOHUGEPAGE);
}

// Idle blocks are kept, because fresh pages are slow to touch, but one is dropped whenever none fits.
void* Pool::allocate_alone(std::size_t size) {
    const LibraryScope scope;
    if (largest_pooled_ == 0) return ::operator new(size);
    const auto fitting = std::ranges::find_if(idle_large_, [&](void* block) {
        const std::size_t capacity = large_.at(block).size();
        return size <= capacity && capacity <= 2 * size;
    });
    if (fitting != idle_large_.end()) {
        void* block = *fitting;
        idle_large_.erase(fitting);
        return block;
    }
    if (!idle_large_.empty()) {
        large_.erase(idle_large_.front());
        idle_large_.erase(idle_large_.begin());
    }
    Pages pages(size);
    void* block = pages.data();
    large_.emplace(block, std::move(pages));
    return block;
}

void Pool::release_alone(void* block) {
    const LibraryScope scope;
    if (largest_pooled_ == 0) return ::operator delete(block);
    idle_large_.push_back(block);
}

}  // namespace tidemark::kernel
