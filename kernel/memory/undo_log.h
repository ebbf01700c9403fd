// The bytes that one event has overwritten, so that it can be undone with no checkpoint.
#pragma once

#include <array>
#include <atomic>
#include <cstring>
#include <optional>
#include <span>

#include "common/ring.h"
#include "kernel/base/address.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {

class Heap;

// A record is the old bytes, in whole words, and then their Place. A signal may end any call half way.
class UndoLog {
public:
    // Call before the bytes change.
    void save(const void* address, std::size_t size) {
        std::byte* const at = room_for(size);
        size == word_size ? std::memcpy(at, address, word_size) : std::memcpy(at, address, size);
        close_record({address_of(address), size});
    }
    void save_whole(const Heap& heap);

    // A block that the event has allocated holds nothing worth saving. Only the last few are remembered.
    void note_fresh(Extent block) { fresh_[fresh_count_++ % fresh_.size()] = block; }
    bool is_fresh(Address address) const {
        return std::ranges::any_of(std::span(fresh_).first(std::min(fresh_count_, fresh_.size())),
                                   [=](Extent block) { return block.contains(address); });
    }

    std::span<const std::byte> records() const { return {begin_, end_}; }
    void clear() {
        end_ = begin_;
        fresh_count_ = 0;
    }
    // Puts the bytes back, newest first.
    static void apply(std::span<const std::byte> records, Heap& heap);

private:
    struct Place {
        Address address;  // 0: the bytes are a Heap and its image
        std::size_t size;
    };

    std::byte* room_for(std::size_t size) {
        if (size + word_size + sizeof(Place) > static_cast<std::size_t>(limit_ - end_)) [[unlikely]] {
            grow(size);
        }
        return end_;
    }
    void close_record(Place place) {
        std::byte* const at = end_ + round_up(place.size, word_size);
        std::memcpy(at, &place, sizeof place);
        std::atomic_signal_fence(std::memory_order_seq_cst);
        end_ = at + sizeof place;
        std::atomic_signal_fence(std::memory_order_seq_cst);
    }
    void grow(std::size_t size);

    std::byte* begin_ = nullptr;
    std::byte* end_ = nullptr;
    std::byte* limit_ = nullptr;
    std::optional<Pages> pages_;
    std::array<Extent, 8> fresh_{};
    std::size_t fresh_count_ = 0;
};

// Null unless the running LP's heap has no checkpoint, so that every change to it must be saved here first.
inline constinit thread_local UndoLog* heap_log = nullptr;

// For the kernel's own changes to the running LP's heap, which no instrumentation shows.
template <class Object>
Object& logged(Object& object) {
    if (heap_log != nullptr) [[unlikely]] {
        heap_log->save(&object, sizeof(std::array<Object, 1>));
    }
    return object;
}

}  // namespace tidemark::kernel
