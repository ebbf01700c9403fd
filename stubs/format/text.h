// The buffer that a thread formats into. It grows to any length and never uses an LP's heap.
#pragma once

#include <cstddef>
#include <cstring>
#include <memory>
#include <string_view>

namespace tidemark::stubs {

class Text {
public:
    std::string_view view() const { return {bytes_.get(), size_}; }
    std::size_t size() const { return size_; }
    void clear() { size_ = 0; }

    // Makes room for `count` more bytes and returns where they go. `advance` then says how many were used.
    char* room(std::size_t count) {
        if (count >= capacity_ - size_) [[unlikely]] {
            grow(count);
        }
        return bytes_.get() + size_;
    }
    void advance(std::size_t count) { size_ += count; }

    void append(std::string_view text) {
        text.copy(room(text.size()), text.size());
        size_ += text.size();
    }
    void append(std::size_t count, char fill) {
        constexpr std::size_t usual = 16;  // To write a fixed number takes no call.
        if (count == 0) return;
        count <= usual ? std::memset(room(usual), fill, usual) : std::memset(room(count), fill, count);
        size_ += count;
    }

private:
    void grow(std::size_t count);

    std::unique_ptr<char[]> bytes_;
    std::size_t size_ = 0;
    std::size_t capacity_ = 0;
};

}  // namespace tidemark::stubs
