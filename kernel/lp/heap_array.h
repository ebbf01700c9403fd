// Memory that the kernel keeps in an LP's heap, so that it rolls back, and moves between ranks, with the LP.
#pragma once

#include <algorithm>
#include <new>
#include <span>

#include "kernel/memory/heap.h"
#include "kernel/memory/undo_log.h"

namespace tidemark::kernel {

// The bytes are zero, because --check-rollback compares them. Throws std::bad_alloc.
inline void* allocate_zeroed(Heap& heap, std::size_t size) {
    void* block = heap.allocate(size);
    if (block == nullptr) throw std::bad_alloc();
    return std::memset(block, 0, Heap::usable_size(block));
}

// A growing array of plain data. All zeros is an empty one. Its owner logs changes to it, and to its older items.
template <class T>
class HeapArray {
public:
    std::uint32_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    T& operator[](std::uint32_t index) const { return items_[index]; }
    T& back() const { return items_[size_ - 1]; }
    std::span<T> all() const { return {items_, size_}; }

    // The new item holds what an earlier one left there, or zeros.
    T& extend(Heap& heap) {
        if (size_ == capacity_) [[unlikely]] {
            grow(heap);
        }
        return logged(items_[size_++]);
    }
    void pop_back() { --size_; }
    void release(Heap& heap) {
        if (items_ != nullptr) heap.release(items_);
    }

private:
    [[gnu::noinline]] void grow(Heap& heap) {
        if (capacity_ > UINT32_MAX / 2) throw std::bad_alloc();
        capacity_ = std::max(2 * capacity_, 2U);
        T* larger = static_cast<T*>(allocate_zeroed(heap, capacity_ * sizeof(T)));
        std::ranges::copy(all(), larger);
        release(heap);
        items_ = larger;
    }

    T* items_;
    std::uint32_t size_;
    std::uint32_t capacity_;
};

}  // namespace tidemark::kernel
