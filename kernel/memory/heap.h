// An LP's own heap, whose whole state can be copied out and back.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <vector>

#include "common/ring.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {

// Where heaps grow from. `size` is a multiple of 64, and so is the address. Null if there is no memory. Of a segment
// that `is_sparse`, much may never be touched, or be given back.
std::byte* take_segment(const Heap& heap, std::size_t size, bool is_sparse);

// A chain of segments, with boundary tags and size bins inside them. Blocks never move. After
// `restore`, the same calls return the same addresses, so a replayed event rebuilds pointers that later events carry.
// All zeros is an empty heap.
class Heap {
public:
    static constexpr std::size_t alignment = 16;
    // A block in use is a tag, which is its whole size, and then its usable bytes.
    static constexpr std::size_t tag_size = 8;
    static constexpr std::size_t smallest_block = 32;
    static constexpr std::size_t segment_header_size = 24;
    static constexpr std::size_t segment_overhead = segment_header_size + tag_size;

    static constexpr std::size_t block_size_for(std::size_t size) {
        return std::max(round_up(size + tag_size, alignment), smallest_block);
    }

    // Null if there is no memory. `boundary` is a power of two.
    void* allocate(std::size_t size, std::size_t boundary = alignment);
    void release(void* bytes);
    // Takes over memory of the Region that has `used` bytes of such blocks after the room for a header. No checkpoint
    // may be restored afterwards.
    void add_segment(std::span<std::byte> memory, std::size_t used);
    // Makes the block hold `size` bytes without moving it, if it can.
    bool resize(void* block, std::size_t size);
    // Whether this is a live block of this heap, as far as can be told.
    bool owns(const void* block) const;
    // Whether it lies in any segment, in use or not.
    bool contains(const void* address) const { return segment_at(address) != nullptr; }
    // That segment, or nothing.
    Extent segment_around(const void* address) const {
        const Segment* segment = segment_at(address);
        return segment != nullptr ? segment->extent() : Extent{};
    }
    // The usable bytes of the live block that holds this address, or none. It gives up if the address is not in this
    // heap, or once it has spent `budget`, which is one for each block that it passes.
    std::optional<std::span<std::byte>> block_at(const void* address, std::size_t& budget) const;
    static std::size_t usable_size(const void* block);
    // Adds the usable bytes of each live block.
    void list_blocks(std::vector<std::span<std::byte>>& blocks) const;
    // False if no word of a live block looks like a pointer into another heap.
    bool may_lead_to_another() const;
    // When its run is over: adds the segments that are still in use, for the Region.
    void leave_behind(std::vector<Region::Leftover>& leftovers) const;
    // Frees a block whose heap is no longer in use. Any thread may call it.
    static void drop(void* block);
    // Returns the whole pages that hold nothing to the system.
    void drop_unused_pages() const;

    // One block that the heap itself remembers, for the LP's Extras. Null until it is made, or if there is no memory.
    void* extra_block() const { return bins_ == nullptr ? nullptr : *reinterpret_cast<void* const*>(bins_); }
    void* make_extra_block(std::size_t size);

    // An image holds the bytes in use. With a copy of this object, it is a checkpoint.
    std::size_t image_size() const {
        if (current_ == nullptr) return 0;
        const auto newest = static_cast<std::size_t>(top_ - current_->begin());
        return current_->previous == nullptr ? newest : newest + sealed_image_size();
    }
    [[gnu::always_inline]] void prefetch_for_image() const { __builtin_prefetch(current_); }
    // The end of the first 64 bytes of a block, or of the heap if that comes sooner.
    [[gnu::always_inline]] void prefetch_second_line(const void* block) const {
        const std::uintptr_t last =
            std::min(reinterpret_cast<std::uintptr_t>(block) + 63, reinterpret_cast<std::uintptr_t>(top_) - 1);
        __builtin_prefetch(reinterpret_cast<void*>(last));  // NOLINT(performance-no-int-to-ptr): it may be no object's
    }
    // What `owns` and small allocations read.
    [[gnu::always_inline]] void prefetch_bins() const {
        if (bins_ == nullptr) return;
        for (const int offset : {8, 72, 136}) __builtin_prefetch(reinterpret_cast<const std::byte*>(bins_) + offset);
    }
    void save(std::byte* image) const {
        if (current_ == nullptr) return;
        const auto newest = static_cast<std::size_t>(top_ - current_->begin());
        copy_blocks(image, current_->begin(), newest);
        if (current_->previous != nullptr) save_sealed(image + newest);
    }
    void restore(const Heap& saved, const std::byte* image);
    // Whether other threads may be reading published blocks of the heaps that this thread restores.
    static void set_read_by_others(bool is_read);
    // The least size of a heap's later segments. Call it while no other thread allocates.
    static void set_least_growth(std::size_t bytes);
    // Spare ones too.
    template <class Visit>
    void for_each_segment(Visit&& visit) const {
        Segment* segment = current_;
        while (segment != nullptr && segment->previous != nullptr) segment = segment->previous;
        for (; segment != nullptr; segment = segment->next) visit(segment->extent());
    }

private:
    // Only `next` and `used` ever change, and not while a checkpoint depends on them, so they are not saved.
    struct Segment {
        Segment* previous;
        Segment* next;         // After a rollback, segments stay here for the replay.
        std::uint32_t grains;  // its size, in units of `alignment`
        std::uint32_t used;    // of a sealed segment, in the same units

        std::byte* begin() { return reinterpret_cast<std::byte*>(this + 1); }
        std::size_t room() const { return (grains - 2) * alignment; }  // less this header and the closing tag
        Extent extent() const { return Extent::of(this, grains * alignment); }
        std::byte* sealed_end() { return begin() + used * alignment; }
    };
    static_assert(sizeof(Segment) == segment_header_size);
    struct Block;
    struct Bins;

    static void copy_blocks(std::byte* to, const std::byte* from, std::size_t size) {
        constexpr std::size_t worth_a_call = 128;
        if (size > worth_a_call) return static_cast<void>(std::memcpy(to, from, size));
        for (std::size_t at = 0; at < worth_a_call && at < size; at += alignment)
            std::memcpy(to + at, from + at, alignment);
    }

    std::byte* end_of(Segment& segment) const { return &segment == current_ ? top_ : segment.sealed_end(); }
    Segment* segment_at(const void* address) const;
    template <class Predicate>
    bool has_live_block(Predicate&& is_wanted) const;
    bool is_among_blocks(const void* bytes) const;
    Block* take(std::size_t size);
    Block* take_from_bins(std::size_t size);
    Block* take_from_top(std::size_t size);
    bool next_segment(std::size_t size);
    void enter(Segment* segment);
    bool make_bins();
    void trim(Block* block, std::size_t size);
    void release(Block* block);
    template <class Visit>
    void for_each_sealed_extent(Visit&& visit) const;
    std::size_t sealed_image_size() const;
    void save_sealed(std::byte* image) const;

    Segment* current_;
    std::byte* top_;  // where the current segment's blocks end; the block before it is never free
    Bins* bins_;      // made when first needed, so that a small state stays small
};

}  // namespace tidemark::kernel
