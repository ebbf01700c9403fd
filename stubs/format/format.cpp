#include "stubs/format/format.h"

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <climits>
#include <cmath>
#include <cstdio>
#include <utility>

#include "common/replace.h"
#include "stubs/format/digits.h"
#include "stubs/format/padding.h"

namespace tidemark::stubs {
namespace {

// Each `put_` function writes after `end`, and returns the new end, or null if the call is one for glibc.

std::string_view sign_of(const Spec& spec, bool negative) {
    return negative ? "-" : std::string_view(&spec.positive_sign, spec.positive_sign == '\0' ? 0 : 1);
}

// Begins a number of `size` bytes that has no flags. Like the number, it fits in the room that its pattern has made.
template <class Size>
char* put_lead(char* end, const Spec& spec, bool negative, Size&& size) {
    if (spec.width != 0) end = fill(end, ' ', padding_for(spec, size() + (negative ? 1 : 0)));
    *end = '-';
    return end + (negative ? 1 : 0);
}

char* put_plain_decimal(char* end, const Spec& spec, bool negative, std::uint64_t value) {
    return put_decimal(put_lead(end, spec, negative, [&] { return decimal_length(value); }), value);
}

char* put_plain_signed(char* end, const Spec& spec, std::int64_t value) {
    return put_plain_decimal(end, spec, value < 0, magnitude_of(value));
}

char* put_field(Text& text, char* end, const Spec& spec, std::string_view prefix, std::size_t zeros,
                std::string_view body) {
    const std::size_t size = prefix.size() + zeros + body.size();
    const std::size_t padding = padding_for(spec, size);
    end = text.room(end, size + padding + overrun);
    if (!spec.left && !spec.zeros) end = fill(end, ' ', padding);
    end = fill(std::ranges::copy(prefix, end).out, '0', !spec.left && spec.zeros ? zeros + padding : zeros);
    end += body.copy(end, body.size());
    return spec.left ? fill(end, ' ', padding) : end;
}

char* put_text(Text& text, char* end, Spec spec, std::string_view body) {
    spec.zeros = false;
    return put_field(text, end, spec, {}, 0, body);
}

// Backwards from `last`. Returns where the digits start.
char* put_digits(char* last, char letter, std::uint64_t value) {
    if (letter == 'o') return put_bits(last, value, 3, "01234567");
    if (letter == 'x') return put_bits(last, value, 4, "0123456789abcdef");
    if (letter == 'X') return put_bits(last, value, 4, "0123456789ABCDEF");
    const std::size_t size = decimal_length(value);
    return put_decimal(last - size, value, size) - size;
}

[[gnu::noinline]] char* put_integer(Text& text, char* end, Spec spec, char letter, bool negative, std::uint64_t value) {
    std::array<char, 24 + overrun> digits;
    char* const last = digits.data() + digits.size() - overrun;
    char* const first = value != 0 || spec.precision != 0 ? put_digits(last, letter, value) : last;
    const bool is_signed = letter == 'd' || letter == 'i';
    std::string_view prefix = is_signed ? sign_of(spec, negative) : "";
    int zeros = std::max(0, spec.precision - static_cast<int>(last - first));
    if (spec.alternate) {
        if (letter == 'o' && zeros == 0 && (value != 0 || first == last)) zeros = 1;
        if (letter == 'x' && value != 0) prefix = "0x";
        if (letter == 'X' && value != 0) prefix = "0X";
    }
    spec.zeros &= spec.precision == Spec::unset;
    return put_field(text, end, spec, prefix, static_cast<std::size_t>(zeros), {first, last});
}

char* put_fixed_digits(char* to, const Fixed& fixed, std::size_t places) {
    to = put_decimal(to, fixed.whole);
    *to = '.';
    return places == 0 ? to : put_decimal(to + 1, fixed.fraction, places);
}

[[gnu::noinline]] char* put_floating(Text& text, char* end, const Spec& spec, char letter, double value) {
    if (spec.alternate || !std::isfinite(value) || !plain_numbers()) return nullptr;
    std::array<char, 400> digits;
    const auto places = static_cast<std::size_t>(spec.places());
    char* last = nullptr;
    if (const auto fixed = letter == 'f' ? to_fixed(std::fabs(value), places) : std::nullopt) {
        last = put_fixed_digits(digits.data(), *fixed, places);
    } else {
        using Style = std::chars_format;
        const Style style = letter == 'f' ? Style::fixed : letter == 'e' ? Style::scientific : Style::general;
        const auto result = std::to_chars(digits.begin(), digits.end(), std::fabs(value), style, spec.places());
        if (result.ec != std::errc{}) return nullptr;
        last = result.ptr;
    }
    return put_field(text, end, spec, sign_of(spec, std::signbit(value)), 0, {digits.data(), last});
}

// Null if it is one for `put_floating`.
char* put_plain_fixed(char* end, const Spec& spec, double value) {
    const auto places = static_cast<std::size_t>(spec.places());
    const auto fixed = to_fixed(std::fabs(value), places);
    if (!fixed) return nullptr;
    const auto size = [&] { return decimal_length(fixed->whole) + (places != 0 ? 1 + places : 0); };
    return put_fixed_digits(put_lead(end, spec, std::signbit(value), size), *fixed, places);
}

// A reference, because whether a callee advances its caller's list differs between processors.
template <class List>
class Arguments {
public:
    explicit Arguments(List& list) : list_(list) {}

    template <class T>
    T next() {
        return va_arg(list_, T);  // NOLINT(clang-analyzer-valist.Uninitialized): the caller started the list
    }
    std::uint64_t next_unsigned(Spec::Length length) {
        if (length == Spec::Length::wide) return next<std::uint64_t>();
        const auto value = next<unsigned>();
        if (length == Spec::Length::plain) return value;
        return length == Spec::Length::half ? value & USHRT_MAX : value & UCHAR_MAX;
    }
    // Whether it is negative, and its magnitude.
    std::pair<bool, std::uint64_t> next_signed(Spec::Length length) {
        static constexpr std::array<unsigned, 4> spare_bits = {32, 56, 48, 0};  // by Length
        const unsigned spare = spare_bits[static_cast<std::size_t>(length)];
        const auto value = static_cast<std::int64_t>(next_unsigned(length) << spare) >> spare;
        return {value < 0, magnitude_of(value)};
    }
    // Replaces each `*`. False if one is too large.
    bool complete(Spec& spec) {
        if (spec.width == Spec::in_arguments) {
            const int width = next<int>();
            if (width < -Spec::widest || width > Spec::widest) return false;
            spec.left |= width < 0;
            spec.width = std::abs(width);
        }
        if (spec.precision == Spec::in_arguments) spec.precision = std::max(next<int>(), Spec::unset);
        return spec.precision <= Spec::widest;
    }

private:
    List& list_;
};

template <class List>
[[gnu::noinline]] char* put_other(Text& text, char* end, Spec spec, char letter, Arguments<List> arguments) {
    if (!arguments.complete(spec)) return nullptr;
    switch (letter) {
        case 'd':
        case 'i': {
            const auto [negative, magnitude] = arguments.next_signed(spec.length);
            return put_integer(text, end, spec, letter, negative, magnitude);
        }
        case 'f':
        case 'e':
        case 'g': return put_floating(text, end, spec, letter, arguments.template next<double>());
        case 's': return put_string(text, end, spec, arguments.template next<const char*>());
        case 'c': {
            const auto value = static_cast<char>(arguments.template next<int>());
            return put_text(text, end, spec, {&value, 1});
        }
        case '%': return put_text(text, end, {}, "%");
        default: return put_integer(text, end, spec, letter, false, arguments.next_unsigned(spec.length));
    }
}

// There is `room` after `end`. A conversion that may be longer than that allows for makes it again.
template <class List>
char* put_piece(Text& text, char* end, std::size_t room, const Piece& piece, Arguments<List> arguments) {
    const Spec& spec = piece.spec;
    std::memcpy(end, piece.literal.data(), piece.literal.size());
    end += piece.literal_size;
    switch (piece.conversion) {
        case Conversion::unsigned_int: return put_plain_decimal(end, spec, false, arguments.template next<unsigned>());
        case Conversion::unsigned_long:
            return put_plain_decimal(end, spec, false, arguments.template next<std::uint64_t>());
        case Conversion::signed_int: return put_plain_signed(end, spec, arguments.template next<int>());
        case Conversion::signed_long: return put_plain_signed(end, spec, arguments.template next<std::int64_t>());
        case Conversion::fixed: {
            const bool plain = plain_numbers();
            const auto value = arguments.template next<double>();
            if (char* done = plain ? put_plain_fixed(end, spec, value) : nullptr) return done;
            end = put_floating(text, end, spec, 'f', value);
            break;
        }
        case Conversion::string: end = put_string(text, end, spec, arguments.template next<const char*>()); break;
        case Conversion::other: end = put_other(text, end, spec, piece.letter, arguments); break;
        case Conversion::none: return end;
        case Conversion::for_glibc: return nullptr;
        default: __builtin_unreachable();
    }
    return end != nullptr ? text.room(end, room) : nullptr;
}

ssize_t append_to_text(void* text, const char* bytes, std::size_t size) {
    static_cast<Text*>(text)->append({bytes, size});
    return static_cast<ssize_t>(size);
}

// A call that fails half way has still written its first half, and only a stream shows how much that was.
void format_until_failure(Text& text, const char* pattern, va_list arguments) {
    FILE* stream =
        fopencookie(&text, "w", {.read = nullptr, .write = append_to_text, .seek = nullptr, .close = nullptr});
    if (stream == nullptr) return;
    TIDEMARK_REAL(vfprintf)(stream, pattern, arguments);
    TIDEMARK_REAL(fclose)(stream);
}

[[gnu::noinline]] int format_with_glibc(Text& text, const char* pattern, va_list arguments) {
    const int models_errno = errno;  // for %m
    for (std::size_t room = 512;;) {
        va_list spent;
        va_copy(spent, arguments);
        char* to = text.room(text.end(), room);
        errno = models_errno;
        const int size = std::vsnprintf(to, room, pattern, spent);
        va_end(spent);
        if (size < 0) break;
        if (static_cast<std::size_t>(size) < room) {
            text.end_at(to + size);
            return size;
        }
        room = static_cast<std::size_t>(size) + 1;
    }
    const int failure = std::exchange(errno, models_errno);
    format_until_failure(text, pattern, arguments);
    errno = failure;
    return -1;
}

}  // namespace

[[gnu::flatten]] bool format_directly(Text& text, const char* pattern, va_list arguments) {
    if (pattern == nullptr) return false;
    char* end = text.end();
    while (pattern != nullptr) {
        const Pattern& parsed = Pattern::at(pattern);
        end = text.room(end, parsed.room());
        for (const Piece& piece : parsed) {
            end = put_piece(text, end, parsed.room(), piece, Arguments(arguments));
            if (end == nullptr) return false;
        }
        pattern = parsed.rest();
    }
    text.end_at(end);
    return text.size() <= INT_MAX;
}

[[gnu::flatten]] int format_by_pieces(Text& text, const char* pattern, va_list arguments, std::span<char> place) {
    va_list again;  // The copy is slow to arrive, so the fast path has the original.
    va_copy(again, arguments);
    text.clear(place);
    const bool done = format_directly(text, pattern, arguments);
    if (!done) text.clear();
    const int result = done ? static_cast<int>(text.size()) : format_with_glibc(text, pattern, again);
    va_end(again);
    return result;
}

}  // namespace tidemark::stubs
