// Fields that are padded to a width.
#pragma once

#include <algorithm>
#include <cstring>

#include "stubs/format/piece.h"
#include "stubs/format/text.h"

namespace tidemark::stubs {

inline std::size_t padding_for(const Spec& spec, std::size_t size) {
    return std::max(static_cast<std::size_t>(spec.width), size) - size;
}

inline char* fill(char* to, char byte, std::size_t count) {
    std::memset(to, byte, overrun);
    if (count > overrun) [[unlikely]] {
        std::memset(to, byte, count);
    }
    return to + count;
}

// Returns the new end, or null if `value` is.
[[gnu::noinline]] inline char* put_string(Text& text, char* end, const Spec& spec, const char* value) {
    if (value == nullptr) return nullptr;
    const bool whole = spec.precision == Spec::unset;
    const std::size_t size = whole ? std::strlen(value) : strnlen(value, static_cast<std::size_t>(spec.precision));
    const std::size_t padding = padding_for(spec, size);
    end = text.room(end, size + padding + overrun);
    if (!spec.left) end = fill(end, ' ', padding);
    end = std::copy_n(value, size, end);
    return spec.left ? fill(end, ' ', padding) : end;
}

}  // namespace tidemark::stubs
