// A common printf format compiled for AVX-512, which converts all of its numbers in one vector.
#pragma once

#include <cstdarg>
#include <span>

#include "stubs/format/piece.h"
#include "stubs/format/text.h"

namespace tidemark::stubs {

// Up to 64 bytes of a line, with room for eight digits wherever there is a number, and then perhaps a string.
struct alignas(64) SimdBlock {
    static constexpr std::size_t lanes = 8;  // of the vector that holds the digits

    struct Number {
        Conversion conversion;
        std::uint8_t places;
    };

    // Each byte that `digit_mask` selects names a digit in its low six bits. The top two say what stands for that digit
    // if it is a leading zero.
    enum Filler : std::uint8_t { nothing = 0, space = ' ' << 2, zero = '0' << 2 };

    std::array<std::uint8_t, 64> bytes{};  // the literals, then zeros
    std::uint64_t digit_mask = 0;
    std::uint8_t count = 0;
    bool has_string = false;
    std::array<Number, lanes> numbers{};
    Spec string{};
};

class SimdFormat {
public:
    static bool is_supported();

    void clear() { count_ = 0; }
    // It stays empty unless the format has only strings, and numbers without flags, and is not too long.
    void compile(std::span<const Piece> pieces);

    // Adds to `text`, and leaves `arguments` as they are. False, with `text` spent, if the SIMD format is empty or does
    // not fit them: a number is negative or has more than eight digits before its point.
    bool print(Text& text, va_list arguments) const { return count_ != 0 && print_blocks(text, arguments); }

private:
    class Compiler;

    bool print_blocks(Text& text, va_list arguments) const;

    std::uint8_t count_ = 0;
    bool has_fractions_ = false;
    std::array<SimdBlock, 4> blocks_{};
};

}  // namespace tidemark::stubs
