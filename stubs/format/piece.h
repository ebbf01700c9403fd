// The parts of a printf format.
#pragma once

#include <array>
#include <cstdint>

namespace tidemark::stubs {

struct Spec {
    static constexpr int unset = -1;
    static constexpr int in_arguments = -2;  // a `*`
    static constexpr int widest = 1 << 20;   // Past this, glibc takes over, with its checks for overflow.

    enum class Length : std::uint8_t { plain, byte, half, wide };

    int width = 0;
    int precision = unset;
    Length length = Length::plain;
    char positive_sign = '\0';
    bool left = false;
    bool zeros = false;
    bool alternate = false;

    int places() const { return precision == unset ? 6 : precision; }  // of a double
};

// Those up to `string` are the commonest: they have no `*`, and the numbers have no flag.
enum class Conversion : std::uint8_t {
    unsigned_int,
    unsigned_long,
    signed_int,
    signed_long,
    fixed,
    string,
    other,
    none,
    for_glibc,
};

// To write a fixed number of bytes takes no call and no branch, so a conversion may write this far past its end.
inline constexpr std::size_t overrun = 16;

// Some plain text, and then a conversion.
struct Piece {
    std::array<char, 32> literal{};
    std::uint8_t literal_size = 0;
    Conversion conversion = Conversion::none;
    char letter = '\0';
    Spec spec{};
};

}  // namespace tidemark::stubs
