// For copies so short that a call of memcpy costs more than they do.
#pragma once

#include <cstddef>
#include <cstring>

namespace tidemark {

// `size` is from `width` to twice that.
template <std::size_t width>
void copy_both_ends(std::byte* to, const std::byte* from, std::size_t size) {
    std::memcpy(to, from, width);
    std::memcpy(to + size - width, from + size - width, width);
}

}  // namespace tidemark
