#include "stubs/format/format.h"

#include <langinfo.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <cerrno>
#include <cfenv>
#include <charconv>
#include <climits>
#include <cmath>
#include <cstdio>
#include <utility>

#include "stubs/format/digits.h"
#include "stubs/libc/real.h"

namespace tidemark::stubs {
namespace {

constexpr int unset = -1;
constexpr int widest = 1 << 20;  // Past this, glibc takes over, with its checks for overflow.

enum class Length : std::uint8_t { plain, byte, half, wide };

struct Spec {
    bool left = false;
    bool zeros = false;
    bool alternate = false;
    char positive_sign = '\0';
    Length length = Length::plain;
    int width = 0;
    int precision = unset;
};

constexpr std::size_t stride = 16;

// Copies up to `stride` bytes, and returns how many come before a '%' or the end. It may write all `stride` of `to`.
std::size_t copy_plain_bytes(char* to, const char* from) {
#if defined(__SSE2__) && !defined(__SANITIZE_THREAD__)
    // NOLINTBEGIN(portability-simd-intrinsics): the loop below serves other processors
    // Reading past the end is harmless within one page.
    constexpr std::uintptr_t page = 4096;
    if (reinterpret_cast<std::uintptr_t>(from) % page <= page - stride) [[likely]] {
        const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(from));
        _mm_storeu_si128(reinterpret_cast<__m128i*>(to), bytes);
        const int stops = _mm_movemask_epi8(
            _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('%')), _mm_cmpeq_epi8(bytes, _mm_setzero_si128())));
        return static_cast<std::size_t>(std::countr_zero(static_cast<unsigned>(stops) | 1U << stride));
    }
    // NOLINTEND(portability-simd-intrinsics)
#endif
    std::size_t count = 0;
    for (; count < stride && from[count] != '%' && from[count] != '\0'; ++count) to[count] = from[count];
    return count;
}

// One call's conversions. Each member function returns false if the call is one for glibc.
class Formatter {
public:
    Formatter(Text& text, const char* pattern, va_list* arguments) : text_(text), at_(pattern), arguments_(arguments) {}

    bool run() {
        for (;;) {
            copy_literal();
            if (*at_ == '\0') return true;
            ++at_;
            spec_ = {};
            if (!read_spec() || !convert(*at_++)) return false;
        }
    }

private:
    template <class T>
    T next() {
        return va_arg(*arguments_, T);  // NOLINT(clang-analyzer-valist.Uninitialized): the caller started the list
    }

    void copy_literal() {
        for (std::size_t count = stride; count == stride; at_ += count) {
            count = copy_plain_bytes(text_.room(stride), at_);
            text_.advance(count);
        }
    }

    bool read_flag() {
        switch (*at_) {
            case '-': spec_.left = true; break;
            case '0': spec_.zeros = true; break;
            case '#': spec_.alternate = true; break;
            case '+': spec_.positive_sign = '+'; break;
            case ' ': spec_.positive_sign = spec_.positive_sign == '+' ? '+' : ' '; break;
            default: return false;
        }
        return true;
    }

    bool read_number(int& number) {
        if (*at_ == '*') {
            if (is_digit(*++at_)) return false;
            number = next<int>();
        } else {
            for (number = 0; is_digit(*at_) && number <= widest; ++at_) number = 10 * number + (*at_ - '0');
        }
        return -widest <= number && number <= widest;
    }

    bool read_spec() {
        if (*at_ <= '9') {
            while (read_flag()) ++at_;
            if (!read_number(spec_.width)) return false;
            spec_.left |= spec_.width < 0;
            spec_.width = std::abs(spec_.width);
            if (*at_ == '.') {
                ++at_;
                if (!read_number(spec_.precision)) return false;
                if (spec_.precision < 0) spec_.precision = unset;
            }
        }
        if (*at_ == 'l') {
            spec_.length = Length::wide;
            at_ += at_[1] == 'l' && !is_floating(at_[2]) ? 2 : 1;  // glibc reads %llf as long double
        } else if (*at_ == 'h') {
            spec_.length = at_[1] == 'h' ? Length::byte : Length::half;
            at_ += at_[1] == 'h' ? 2 : 1;
        } else if (*at_ == 'z' || *at_ == 'j' || *at_ == 't') {
            spec_.length = Length::wide;
            ++at_;
        }
        return true;
    }

    bool convert(char conversion) {
        switch (conversion) {
            case 'd':
            case 'i': return signed_integer();
            case 'u':
                if (spec_.precision == unset) return plain_decimal(next_unsigned(), {});
                [[fallthrough]];
            case 'o':
            case 'x':
            case 'X': return integer(conversion, next_unsigned(), {});
            case 'f': return floating(std::chars_format::fixed);
            case 'e': return floating(std::chars_format::scientific);
            case 'g': return floating(std::chars_format::general);
            case 's': return spec_.length == Length::plain && string(next<const char*>());
            case 'c': return spec_.length == Length::plain && character(static_cast<char>(next<int>()));
            case '%': text_.append("%"); return true;
            default: return false;
        }
    }

    std::uint64_t next_unsigned() {
        if (spec_.length == Length::wide) return next<std::uint64_t>();
        const auto value = next<unsigned>();
        if (spec_.length == Length::plain) return value;
        return spec_.length == Length::half ? value & USHRT_MAX : value & UCHAR_MAX;
    }

    bool signed_integer() {
        constexpr std::array<unsigned, 4> spare_bits = {32, 56, 48, 0};  // by Length
        const unsigned spare = spare_bits[static_cast<std::size_t>(spec_.length)];
        const auto value = static_cast<std::int64_t>(next_unsigned() << spare) >> spare;
        const auto bits = static_cast<std::uint64_t>(value);
        const std::uint64_t magnitude = value < 0 ? 0 - bits : bits;
        return spec_.precision == unset ? plain_decimal(magnitude, sign(value < 0))
                                        : integer('d', magnitude, sign(value < 0));
    }

    bool plain_decimal(std::uint64_t value, std::string_view prefix) {
        number(prefix, 0, {put_decimal(digits_end(), value), digits_end()});
        return true;
    }

    bool integer(char conversion, std::uint64_t value, std::string_view prefix) {
        char* const end = digits_end();
        const char* begin = end;
        if (value != 0 || spec_.precision != 0) {
            begin = conversion == 'd' || conversion == 'u' ? put_decimal(end, value)
                    : conversion == 'o'                    ? put_bits(end, value, 3, "01234567")
                    : conversion == 'x'                    ? put_bits(end, value, 4, "0123456789abcdef")
                                                           : put_bits(end, value, 4, "0123456789ABCDEF");
        }
        int zeros = std::max(0, spec_.precision - static_cast<int>(end - begin));
        if (spec_.alternate) {
            if (conversion == 'o' && zeros == 0 && (value != 0 || begin == end)) zeros = 1;
            if (conversion == 'x' && value != 0) prefix = "0x";
            if (conversion == 'X' && value != 0) prefix = "0X";
        }
        spec_.zeros &= spec_.precision == unset;
        number(prefix, static_cast<std::size_t>(zeros), {begin, end});
        return true;
    }

    bool floating(std::chars_format style) {
        constexpr int usual_precision = 6;
        const auto value = next<double>();
        if (spec_.alternate || !std::isfinite(value) || !plain_numbers()) return false;
        const int precision = spec_.precision == unset ? usual_precision : spec_.precision;
        const char* end = digits_end();
        const char* begin =
            style == std::chars_format::fixed ? put_fixed(digits_end(), std::fabs(value), precision) : nullptr;
        if (begin == nullptr) {
            const auto result = std::to_chars(digits_.data(), digits_end(), std::fabs(value), style, precision);
            if (result.ec != std::errc{}) return false;
            begin = digits_.data();
            end = result.ptr;
        }
        number(sign(std::signbit(value)), 0, {begin, end});
        return true;
    }

    bool string(const char* value) {
        if (value == nullptr) return false;
        const bool whole = spec_.precision == unset;
        spec_.zeros = false;
        field({}, 0, {value, whole ? std::strlen(value) : strnlen(value, static_cast<std::size_t>(spec_.precision))});
        return true;
    }

    bool character(char value) {
        spec_.zeros = false;
        field({}, 0, {&value, 1});
        return true;
    }

    // As `field`, for digits in `digits_`. A copy of fixed size is much faster than one of the exact size.
    void number(std::string_view prefix, std::size_t zeros, std::string_view digits) {
        if (spec_.left || spec_.zeros || zeros != 0 || !prefix.empty() || digits.size() > overrun)
            return field(prefix, zeros, digits);
        text_.append(std::max(static_cast<std::size_t>(spec_.width), digits.size()) - digits.size(), ' ');
        std::memcpy(text_.room(overrun), digits.data(), overrun);
        text_.advance(digits.size());
    }

    void field(std::string_view prefix, std::size_t zeros, std::string_view body) {
        const std::size_t size = prefix.size() + zeros + body.size();
        const std::size_t padding = std::max(static_cast<std::size_t>(spec_.width), size) - size;
        if (!spec_.left && !spec_.zeros) text_.append(padding, ' ');
        if (!prefix.empty()) text_.append(prefix);
        text_.append(!spec_.left && spec_.zeros ? zeros + padding : zeros, '0');
        text_.append(body);
        if (spec_.left) text_.append(padding, ' ');
    }

    std::string_view sign(bool negative) const {
        return negative ? "-" : std::string_view(&spec_.positive_sign, spec_.positive_sign == '\0' ? 0 : 1);
    }
    char* digits_end() { return digits_.data() + digits_.size() - overrun; }
    static bool is_digit(char c) { return c >= '0' && c <= '9'; }
    static bool is_floating(char c) { return c == 'f' || c == 'e' || c == 'g'; }
    static bool plain_numbers() {
        const char* point = nl_langinfo(RADIXCHAR);
        return point[0] == '.' && point[1] == '\0' && std::fegetround() == FE_TONEAREST;
    }

    static constexpr std::size_t overrun = 32;

    Text& text_;
    const char* at_;
    va_list* arguments_;
    Spec spec_;
    std::array<char, 400 + overrun> digits_;
};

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

int format_with_glibc(Text& text, const char* pattern, va_list arguments) {
    const int models_errno = errno;  // for %m
    for (std::size_t room = 512;;) {
        va_list spent;
        va_copy(spent, arguments);
        char* to = text.room(room);
        errno = models_errno;
        const int size = std::vsnprintf(to, room, pattern, spent);
        va_end(spent);
        if (size < 0) break;
        if (static_cast<std::size_t>(size) < room) {
            text.advance(static_cast<std::size_t>(size));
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

bool format_directly(Text& text, const char* pattern, va_list* arguments) {
    text.clear();
    return pattern != nullptr && Formatter(text, pattern, arguments).run() && text.size() <= INT_MAX;
}

int format(Text& text, const char* pattern, va_list arguments) {
    va_list spent;
    va_copy(spent, arguments);
    const bool done = format_directly(text, pattern, &spent);
    va_end(spent);
    if (done) return static_cast<int>(text.size());
    text.clear();
    return format_with_glibc(text, pattern, arguments);
}

}  // namespace tidemark::stubs
