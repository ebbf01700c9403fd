// Numbers to digits, written backwards from the end of a buffer. Each function returns where its digits start.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

namespace tidemark::stubs {

inline constexpr auto digit_pairs = [] {
    std::array<char, 200> pairs{};
    for (std::size_t i = 0; i < 100; ++i) {
        pairs[2 * i] = static_cast<char>('0' + i / 10);
        pairs[2 * i + 1] = static_cast<char>('0' + i % 10);
    }
    return pairs;
}();

inline constexpr auto powers_of_ten = [] {
    std::array<std::uint64_t, 20> powers{1};
    for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
    return powers;
}();

inline char* put_pair(char* end, std::uint64_t pair) {
    std::memcpy(end - 2, &digit_pairs[2 * pair], 2);
    return end - 2;
}

inline char* put_decimal(char* end, std::uint64_t value) {
    for (; value >= 100; value /= 100) end = put_pair(end, value % 100);
    return put_pair(end, value) + (value < 10 ? 1 : 0);
}

// Exactly `count` digits, with leading zeros.
inline char* put_decimal(char* end, std::uint64_t value, int count) {
    for (; count >= 2; count -= 2, value /= 100) end = put_pair(end, value % 100);
    if (count == 1) *--end = static_cast<char>('0' + value);
    return end;
}

inline char* put_bits(char* end, std::uint64_t value, unsigned bits_a_digit, const char* alphabet) {
    do {
        *--end = alphabet[value & ((1U << bits_a_digit) - 1)];
        value >>= bits_a_digit;
    } while (value != 0);
    return end;
}

// %f for 0 <= value < 2^52 and at most 19 places, or null for any other. The fraction times 10^places fits in
// 128 bits, so it is rounded exactly, with ties to even as in glibc.
inline char* put_fixed(char* end, double value, int places) {
    __extension__ using Wide = unsigned __int128;
    constexpr int mantissa_bits = 52;
    constexpr int bias = 1023 + mantissa_bits;
    constexpr int rounds_to_zero = 120;
    if (!(value < 0x1p52) || places >= static_cast<int>(powers_of_ten.size())) return nullptr;

    const auto bits = std::bit_cast<std::uint64_t>(value);
    const int shift = bias - static_cast<int>(bits >> mantissa_bits);  // value is mantissa / 2^shift
    const std::uint64_t scale = powers_of_ten[static_cast<std::size_t>(places)];
    std::uint64_t whole = 0;
    std::uint64_t fraction = 0;
    if (shift < rounds_to_zero) {
        constexpr std::uint64_t hidden_bit = std::uint64_t{1} << mantissa_bits;
        const Wide mantissa = (bits & (hidden_bit - 1)) | hidden_bit;
        const Wide one = Wide{1} << shift;
        const Wide scaled = static_cast<std::uint64_t>(mantissa & (one - 1)) * Wide{scale};
        whole = static_cast<std::uint64_t>(mantissa >> shift);
        fraction = static_cast<std::uint64_t>(scaled >> shift);
        const std::uint64_t odd = (places == 0 ? whole : fraction) & 1;
        fraction += (scaled & (one - 1)) + odd > one / 2 ? 1 : 0;
        if (fraction == scale) {
            fraction = 0;
            ++whole;
        }
    }
    if (places != 0) {
        end = put_decimal(end, fraction, places);
        *--end = '.';
    }
    return put_decimal(end, whole);
}

}  // namespace tidemark::stubs
