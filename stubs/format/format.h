// printf's formatting, with glibc's bytes and return value.
#pragma once

#include <cstdarg>

#include "stubs/format/text.h"

namespace tidemark::stubs {

// Replaces `text` with what vfprintf would write, and returns what it would return. `place` is for Text::clear.
int format(Text& text, const char* pattern, va_list arguments, std::span<char> place = {});

// The fast path of `format`. Returns false, with `text` and `arguments` spent, for what it leaves to glibc: numbered
// arguments, wide characters, long double, %a, %m, %n, %p, grouping, other locales' decimal points, directed rounding.
bool format_directly(Text& text, const char* pattern, va_list arguments);

}  // namespace tidemark::stubs
