#include "kernel/memory/pool.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <span>

#include "common/library_scope.h"
#include "common/ring.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t cache_line = 64;

using Block = std::span<std::byte>;

// Visits each run of blocks that lie side by side, and the memory that it covers.
template <class Visit>
void for_each_run(std::vector<Block> blocks, Visit&& visit) {
    std::sort(blocks.begin(), blocks.end(), [](Block a, Block b) { return a.data() < b.data(); });
    for (auto first = blocks.begin(), next = first; first != blocks.end(); first = next) {
        std::byte* end = first->data();
        for (; next != blocks.end() && next->data() == end; ++next) end = next->data() + next->size();
        visit(std::span(first, next), Block(first->data(), end));
    }
}

Block from_boundary(Block bytes, std::size_t boundary) {
    const auto address = reinterpret_cast<std::uintptr_t>(bytes.data());
    return bytes.subspan(std::min(round_up(address, boundary) - address, bytes.size()));
}

}  // namespace

Pool::Free* Pool::refill(std::size_t size_class) {
    static_assert(class_of(largest_pooled) < std::tuple_size_v<decltype(free_)>);
    constexpr std::size_t batch_bytes = 4096;
    const std::size_t size = size_of(size_class);
    const std::size_t count = std::max<std::size_t>(batch_bytes / size, 1);
    std::byte* batch = take_room(round_up(count * size, cache_line));
    Free* first = nullptr;
    for (std::size_t i = count; i-- > 0;) first = new (batch + i * size) Free{first};
    return first;
}

std::byte* Pool::take_room(std::size_t bytes) {
    constexpr std::size_t first_slab = std::size_t{128} << 10;
    const LibraryScope scope;
    auto found = vacant_.lower_bound(bytes);
    if (found == vacant_.end() && slabs_.size() >= next_merge_) {
        next_merge_ = slabs_.size() + slabs_.size() / 8 + 1;
        merge_free_blocks();
        found = vacant_.lower_bound(bytes);
    }
    if (found == vacant_.end()) {
        const Pages& slab =
            slabs_.emplace_back(slabs_.empty() && bytes <= first_slab ? first_slab : std::max(huge_page, 8 * bytes));
        found = vacant_.emplace(slab.size(), slab.data());
    }
    auto room = vacant_.extract(found);
    std::byte* taken = room.mapped();
    room.key() -= bytes;
    room.mapped() += bytes;
    if (room.key() != 0) vacant_.insert(std::move(room));
    return taken;
}

// As states grow, their checkpoints leave one size after another behind. Events and steps keep their sizes.
void Pool::merge_free_blocks() {
    static_assert(largest_exact / 4 % cache_line == 0);  // So these blocks are whole cache lines, as all room must be.
    std::vector<Block> blocks = take_free_blocks(class_of(largest_exact) + 1);
    for (const auto& [size, begin] : std::exchange(vacant_, {})) blocks.emplace_back(begin, size);
    for_each_run(std::move(blocks),
                 [this](std::span<Block> /*blocks*/, Block all) { vacant_.emplace(all.size(), all.data()); });
}

std::vector<Block> Pool::take_free_blocks(std::size_t first_class) {
    std::vector<Block> blocks;
    for (std::size_t size_class = first_class; size_class < free_.size(); ++size_class) {
        for (Free* block = std::exchange(free_[size_class], nullptr); block != nullptr; block = block->next)
            blocks.emplace_back(reinterpret_cast<std::byte*>(block), size_of(size_class));
    }
    return blocks;
}

void Pool::trim() {
    const auto page = static_cast<std::size_t>(getpagesize());
    if (spare_) spare_->clear();
    for (void* block : std::exchange(idle_large_, {})) large_.erase(block);
    for_each_run(take_free_blocks(0), [&](std::span<Block> blocks, Block all) {
        if (from_boundary(all, page).size() >= page) return drop_pages_within(all.data(), all.data() + all.size());
        for (const Block block : blocks) release(block.data(), block.size());
    });
    for (const auto& [size, begin] : vacant_) drop_pages_within(begin, begin + size);
    // Or the system would in time fill the holes again.
    for (const Pages& slab : slabs_) madvise(slab.data(), slab.size(), MADV_NOHUGEPAGE);
}

// Idle blocks are kept, because fresh pages are slow to touch, but one is dropped whenever none fits.
void* Pool::allocate_alone(std::size_t size) {
    const LibraryScope scope;
    if (spare_) return spare_->allocate(size);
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

void Pool::release_alone(void* block, std::size_t size) {
    const LibraryScope scope;
    spare_ ? spare_->release(block, size) : idle_large_.push_back(block);
}

void* Pool::SpareBlocks::allocate(std::size_t size) {
    if (size > largest) return ::operator new(size);
    const std::size_t size_class = class_of(size);
    Free*& first = free_.at(size_class);
    if (first == nullptr) return ::operator new(size_of(size_class));
    bytes_ -= size_of(size_class);
    return std::exchange(first, first->next);
}

// One thread may release what others keep allocating, so there is a limit.
void Pool::SpareBlocks::release(void* block, std::size_t size) {
    constexpr std::size_t most_bytes = std::size_t{1} << 20;
    if (size > largest || bytes_ > most_bytes) return ::operator delete(block);
    Free*& first = free_.at(class_of(size));
    first = new (block) Free{first};
    bytes_ += size_of(class_of(size));
}

void Pool::SpareBlocks::clear() {
    for (Free*& first : free_) {
        while (first != nullptr) ::operator delete(std::exchange(first, first->next));
    }
    bytes_ = 0;
}

}  // namespace tidemark::kernel
