#include "kernel/memory/nursery.h"

#include "common/ring.h"

namespace tidemark::kernel {

std::span<std::byte> Nursery::block_at(const void* address) const {
    for (std::size_t at = 0; at < top_; at += size_at(at)) {
        if (offset_of(address) > at + size_at(at)) continue;
        if (sites_[at / Heap::smallest_block] == freed) break;
        return {begin_ + at + Heap::tag_size, size_at(at) - Heap::tag_size};
    }
    return {};
}

// Only before an event's first block, and once promotions have taken much of the room.
bool Nursery::refill() {
    if ((top_ | touched_) != 0) return false;
    std::byte* segment = Region::take(segment_size);
    if (segment == nullptr) return false;
    begin_ = segment + Heap::segment_header_size;
    room_ = segment_size - Heap::segment_overhead;
    return true;
}

// Pointers that one LP has left here would look like another's way into its heap.
void Nursery::clear(Heap& heap) {
    if (touched_ > top_) std::memset(begin_ + top_, 0, touched_ - top_);
    live_ == 0 ? static_cast<void>(std::memset(begin_, 0, top_)) : promote(heap);
    top_ = touched_ = live_ = 0;
}

void Nursery::promote(Heap& heap) {
    constexpr std::size_t cache_line = 64;
    const std::size_t size = round_up(top_ + Heap::segment_overhead, cache_line);
    heap.add_segment({begin_ - Heap::segment_header_size, size}, top_);
    for (std::size_t at = 0, next = 0; at < top_; at = next) {
        next = at + size_at(at) / Heap::alignment * Heap::alignment;  // The heap has begun to add its flags.
        site_at(at) == freed ? heap.release(begin_ + at + Heap::tag_size)
                             : static_cast<void>(is_long_lived_.set(site_at(at)));
    }
    begin_ = size > room_ ? nullptr : begin_ + size;
    room_ -= std::min(size, room_);
}

}  // namespace tidemark::kernel
