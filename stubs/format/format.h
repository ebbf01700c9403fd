// printf's formatting, with glibc's bytes and return value.
#pragma once

#include <cstdarg>

#include "stubs/format/pattern.h"
#include "stubs/format/text.h"

namespace tidemark::stubs {

// As `format`, without a SIMD format.
int format_by_pieces(Text& text, const char* pattern, va_list arguments, std::span<char> place = {});

// The fast path of that. Returns false, with `text` and `arguments` spent, for what it leaves to glibc: numbered
// arguments, wide characters, long double, %a, %m, %n, %p, grouping, other locales' decimal points, directed rounding.
bool format_directly(Text& text, const char* pattern, va_list arguments);

// Replaces `text` with what vfprintf would write, and returns what it would return. `place` is for Text::clear.
inline int format(Text& text, const char* pattern, va_list arguments, std::span<char> place = {}) {
    text.clear(place);
    if (pattern != nullptr && Pattern::at(pattern).simd().print(text, arguments)) return static_cast<int>(text.size());
    return format_by_pieces(text, pattern, arguments, place);
}

}  // namespace tidemark::stubs
