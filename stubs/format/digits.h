// Fast conversion of integers and doubles to digits.
#pragma once

#include <langinfo.h>

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>

#include "common/processor.h"

namespace tidemark::stubs {

inline constexpr auto powers_of_ten = [] {
    std::array<std::uint64_t, 20> powers{1};
    for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
    return powers;
}();

inline std::uint64_t magnitude_of(std::int64_t value) {
    const auto bits = static_cast<std::uint64_t>(value);
    return value < 0 ? 0 - bits : bits;
}

inline std::size_t decimal_length(std::uint64_t value) {
    const std::size_t guess = std::bit_width(value | 1) * 1233U / 4096;  // times the logarithm of 2
    return guess + ((value | 1) >= powers_of_ten[guess] ? 1 : 0);
}

// Two numbers below 100 for each half of the word, to a digit for each byte, with the first in the lowest. They are
// worked out side by side, so no branch depends on the value.
template <class Word>
Word digits_of_pairs(Word pairs) {
    static_assert(std::endian::native == std::endian::little);
    const Word tens = (pairs * 103 >> 10) & static_cast<Word>(0x000F'000F'000F'000F);
    return (pairs << 8) - tens * (10 * 256 - 1);
}

// Of a value below 10^4.
inline std::uint32_t four_digits(std::uint32_t value) {
    const std::uint32_t hundreds = value * 10'486 >> 20;
    return digits_of_pairs((value << 16) - hundreds * (100 * 65'536 - 1));
}

// Of a value below 10^8.
inline std::uint64_t eight_digits(std::uint32_t value) {
    const std::uint64_t fours = value / 10'000 | std::uint64_t{value % 10'000} << 32;
    const std::uint64_t hundreds = (fours * 10'486 >> 20) & 0x0000'007F'0000'007F;
    return digits_of_pairs((fours << 16) - hundreds * (100 * 65'536 - 1));
}

// Writes the whole word, which begins with its last `count` digits.
template <class Word>
char* put_last(char* to, Word digits, std::size_t count) {
    const Word text = (digits | static_cast<Word>(0x3030'3030'3030'3030)) >> 8 * (sizeof(Word) - count);
    std::memcpy(to, &text, sizeof text);
    return to + count;
}

inline char* put_up_to_eight(char* to, std::uint64_t value, std::size_t count) {
    const auto narrow = static_cast<std::uint32_t>(value);
    return count <= 4 ? put_last(to, four_digits(narrow), count) : put_last(to, eight_digits(narrow), count);
}

// Exactly `count` digits, from 1 to 20, with leading zeros. It may write seven bytes past the end that it returns.
inline char* put_decimal(char* to, std::uint64_t value, std::size_t count) {
    constexpr std::uint64_t eight = 100'000'000;
    if (count <= 8) return put_up_to_eight(to, value, count);
    const std::uint64_t high = value / eight;
    to = count <= 16 ? put_up_to_eight(to, high, count - 8)
                     : put_up_to_eight(put_up_to_eight(to, high / eight, count - 16), high % eight, 8);
    return put_up_to_eight(to, value % eight, 8);
}

// The same, with as many as it takes.
inline char* put_decimal(char* to, std::uint64_t value) {
    if (value >= 10'000) return put_decimal(to, value, decimal_length(value));
    const std::uint32_t digits = four_digits(static_cast<std::uint32_t>(value));
    return put_last(to, digits, 4 - static_cast<std::size_t>(std::countr_zero(digits | 1U << 24)) / 8);
}

// Backwards from `end`. Returns where the digits start.
inline char* put_bits(char* end, std::uint64_t value, unsigned bits_a_digit, const char* alphabet) {
    do {
        *--end = alphabet[value & ((1U << bits_a_digit) - 1)];
        value >>= bits_a_digit;
    } while (value != 0);
    return end;
}

// Whether the decimal point is a dot, and rounding is to the nearest.
inline bool plain_numbers() {
    const char* point = nl_langinfo(RADIXCHAR);
    return point[0] == '.' && point[1] == '\0' && rounds_to_nearest();
}

struct Fixed {
    std::uint64_t whole;
    std::uint64_t fraction;
};

// For %f with at most 19 places, of zero or a value from 2^-11 up to 2^52, and empty for any other. The fraction of
// such a value fits in 64 bits, so it is rounded exactly, with ties to even as in glibc.
inline std::optional<Fixed> to_fixed(double value, std::size_t places) {
    __extension__ using Wide = unsigned __int128;
    constexpr unsigned mantissa_bits = 52;
    constexpr std::uint64_t hidden_bit = std::uint64_t{1} << mantissa_bits;
    constexpr std::uint64_t half = std::uint64_t{1} << 63;
    const auto bits = std::bit_cast<std::uint64_t>(value);
    const std::uint64_t shift = 1023 + mantissa_bits - (bits >> mantissa_bits);  // value is mantissa / 2^shift
    if (places >= powers_of_ten.size()) return std::nullopt;
    if (shift - 1 >= 63) return bits == 0 ? std::optional(Fixed{0, 0}) : std::nullopt;

    const std::uint64_t mantissa = (bits & (hidden_bit - 1)) | hidden_bit;
    const Wide scaled = Wide{mantissa << (64 - shift)} * powers_of_ten[places];
    Fixed fixed{mantissa >> shift, static_cast<std::uint64_t>(scaled >> 64)};
    const std::uint64_t odd = (places == 0 ? fixed.whole : fixed.fraction) & 1;
    fixed.fraction += static_cast<std::uint64_t>(scaled) > half - odd ? 1 : 0;
    return fixed.fraction == powers_of_ten[places] ? Fixed{fixed.whole + 1, 0} : fixed;
}

}  // namespace tidemark::stubs
