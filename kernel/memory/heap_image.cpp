// The part of Heap that copies its bytes out, and back.
#include <new>

#include "kernel/memory/heap_block.h"

namespace tidemark::kernel {

// A free block at the end of a sealed segment is left out, but for its two ends. Outgrown arrays leave such blocks.
template <class Visit>
void Heap::for_each_sealed_extent(Visit&& visit) const {
    for (Segment* segment = current_->previous; segment != nullptr; segment = segment->previous) {
        Block* closing = Block::at(segment->sealed_end());
        std::byte* end = closing->begin() + tag_size;
        if (Block* unused = closing->free_predecessor(); unused != nullptr) {
            visit(std::span(segment->begin(), unused->begin() + sizeof(Block)));
            visit(std::span(closing->begin() - tag_size, end));
        } else {
            visit(std::span(segment->begin(), end));
        }
    }
}

// The sealed part of an image is a list of pieces, each followed by its bytes, and then an empty piece.
using Piece = std::span<std::byte>;

std::size_t Heap::sealed_image_size() const {
    // Their ends are seldom in the cache, and a branch on each would wait for them one by one.
    for (Segment* segment = current_->previous; segment != nullptr; segment = segment->previous)
        __builtin_prefetch(segment->sealed_end());
    std::size_t size = sizeof(Piece);
    for_each_sealed_extent([&](Piece piece) { size += sizeof(Piece) + piece.size(); });
    return size;
}

void Heap::save_sealed(std::byte* image) const {
    const auto save_piece = [&](Piece piece) {
        new (image) Piece(piece);
        image = std::ranges::copy(piece, image + sizeof(Piece)).out;
    };
    for_each_sealed_extent(save_piece);
    save_piece({});
}

namespace {

constinit thread_local bool read_by_others = false;

// A block that others read is the same in every checkpoint, so it is not written. Its edges need not be a word's.
void copy_differences(std::byte* to, const std::byte* from, std::size_t size) {
    constexpr std::size_t stride = 16;
    for (std::size_t begin = 0; begin < size; begin += stride) {
        const std::size_t end = std::min(begin + stride, size);
        if (end - begin == stride && std::memcmp(to + begin, from + begin, stride) == 0) continue;
        for (std::size_t at = begin; at < end; ++at) {
            if (to[at] != from[at]) to[at] = from[at];
        }
    }
}

}  // namespace

void Heap::set_read_by_others(bool is_read) { read_by_others = is_read; }

void Heap::restore(const Heap& saved, const std::byte* image) {
    if (saved.current_ == nullptr) {
        // An empty first segment acts like none, and keeps the chain for the replay.
        if (current_ == nullptr) return;
        while (current_->previous != nullptr) current_ = current_->previous;
        top_ = current_->begin();
        bins_ = nullptr;
        return;
    }
    *this = saved;
    const auto newest = static_cast<std::size_t>(top_ - current_->begin());
    read_by_others ? copy_differences(current_->begin(), image, newest) : copy_blocks(current_->begin(), image, newest);
    if (current_->previous == nullptr) return;
    for (image += newest;;) {
        const Piece piece = *reinterpret_cast<const Piece*>(image);
        if (piece.empty()) return;
        if (read_by_others) {
            copy_differences(piece.data(), image + sizeof(Piece), piece.size());
        } else {
            std::memcpy(piece.data(), image + sizeof(Piece), piece.size());
        }
        image += sizeof(Piece) + piece.size();
    }
}

}  // namespace tidemark::kernel
