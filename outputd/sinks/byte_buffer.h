// A growable byte buffer for short appends, for which std::vector::insert costs more than the copy.
#pragma once

#include <algorithm>
#include <vector>

#include "shm/record.h"

namespace tidemark::outputd {

class ByteBuffer {
public:
    std::size_t size() const { return size_; }
    shm::Bytes bytes() const { return {room_.data(), size_}; }

    void append(shm::Bytes bytes) {
        if (bytes.size() > room_.size() - size_) [[unlikely]] {
            grow(bytes.size());
        }
        std::byte* const end = room_.data() + size_;
        size_ += bytes.size();
        std::copy_n(bytes.data(), bytes.size(), end);
    }
    // A caller may fill it up to its capacity by itself, and then gives the new size.
    std::byte* data() { return room_.data(); }
    std::size_t capacity() const { return room_.size(); }
    void resize(std::size_t size) { size_ = size; }
    void drop_first(std::size_t count) {
        if (count != 0) std::copy(room_.data() + count, room_.data() + size_, room_.data());
        size_ -= count;
    }

private:
    [[gnu::noinline]] void grow(std::size_t more) { room_.resize(std::max(2 * size_, size_ + more)); }

    std::vector<std::byte> room_;
    std::size_t size_ = 0;
};

}  // namespace tidemark::outputd
