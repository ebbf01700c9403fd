#include "stubs/format/simd_format.h"

#include <climits>
#include <utility>

#include "stubs/format/digits.h"
#include "stubs/format/padding.h"

#if defined(__x86_64__) && __has_include(<sys/platform/x86.h>)
#define TIDEMARK_SIMD_FORMATS
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"  // GCC 12 warns of its own intrinsics.
#endif
#include <immintrin.h>
#include <sys/platform/x86.h>
#endif

namespace tidemark::stubs {
namespace {

constexpr int lane_digits = 8;

}  // namespace

// Fills one block after another. Each step returns false if there is no room.
class SimdFormat::Compiler {
public:
    explicit Compiler(std::span<SimdBlock> blocks) : blocks_(blocks) {}

    std::size_t used() const { return used_; }

    bool add(const Piece& piece) {
        for (const char byte : std::span(piece.literal).first(piece.literal_size)) {
            if (!add_literal(byte)) return false;
        }
        if (piece.conversion < Conversion::string) return add_number(piece);
        if (piece.conversion == Conversion::string) return add_string(piece.spec);
        const Spec& spec = piece.spec;
        if (piece.conversion == Conversion::other && piece.letter == '%')
            return spec.width != Spec::in_arguments && spec.precision != Spec::in_arguments && add_literal('%');
        return piece.conversion == Conversion::none;
    }

private:
    SimdBlock& block() { return blocks_[used_ - 1]; }

    bool make_room(int bytes, std::size_t lanes) {
        const bool fits = used_ != 0 && !block().has_string && lanes_ + lanes <= SimdBlock::lanes &&
                          size_ + static_cast<std::size_t>(bytes) <= block().bytes.size();
        if (fits) return true;
        if (used_ == blocks_.size()) return false;
        blocks_[used_++] = {};
        size_ = lanes_ = 0;
        return true;
    }

    bool add_literal(char byte) {
        if (!make_room(1, 0)) return false;
        block().bytes[size_++] = static_cast<std::uint8_t>(byte);
        return true;
    }

    bool add_string(const Spec& spec) {
        if (!make_room(0, 0)) return false;
        block().has_string = true;
        block().string = spec;
        return true;
    }

    bool add_number(const Piece& piece) {
        const int places = piece.conversion == Conversion::fixed ? piece.spec.places() : 0;
        if (places > 2 * lane_digits) return false;
        const int after_whole = places != 0 ? 1 + places : 0;
        int width = piece.spec.width - after_whole;
        for (; width > lane_digits; --width) {
            if (!add_literal(' ')) return false;
        }
        const std::size_t lanes = places == 0 ? 1 : places <= lane_digits ? 2 : 3;
        if (!make_room(lane_digits + after_whole, lanes)) return false;
        block().numbers[block().count++] = {piece.conversion, static_cast<std::uint8_t>(places)};

        for (int left = lane_digits; left != 0; --left)
            add_digit(lanes_ + 1, left,
                      left == 1       ? SimdBlock::zero
                      : left <= width ? SimdBlock::space
                                      : SimdBlock::nothing);
        lanes_ += lanes;
        if (places != 0) add_literal('.');
        for (int left = places; left != 0; --left) add_digit(lanes_, left, SimdBlock::zero);
        return true;
    }

    // For the digit that is so many before the start of a lane.
    void add_digit(std::size_t lane, int before, SimdBlock::Filler filler) {
        block().digit_mask |= std::uint64_t{1} << size_;
        block().bytes[size_++] = static_cast<std::uint8_t>((static_cast<int>(lane) * lane_digits - before) | filler);
    }

    std::span<SimdBlock> blocks_;
    std::size_t used_ = 0;
    std::size_t size_ = 0;   // of the last block
    std::size_t lanes_ = 0;  // that it uses
};

void SimdFormat::compile(std::span<const Piece> pieces) {
    Compiler compiler(blocks_);
    if (!is_supported() || !std::ranges::all_of(pieces, [&](const Piece& piece) { return compiler.add(piece); }))
        return;
    has_fractions_ = std::ranges::count(pieces, Conversion::fixed, &Piece::conversion) != 0;
    count_ = static_cast<std::uint8_t>(compiler.used());
}

#ifdef TIDEMARK_SIMD_FORMATS

// The compiler's own test keeps its answer in a global, which an engine may copy from another node.
bool SimdFormat::is_supported() {
    return CPU_FEATURE_ACTIVE(AVX512F) && CPU_FEATURE_ACTIVE(AVX512BW) && CPU_FEATURE_ACTIVE(AVX512_VBMI) &&
           CPU_FEATURE_ACTIVE(AVX512_VBMI2) && CPU_FEATURE_ACTIVE(BMI2);
}

#define TIDEMARK_VECTORS gnu::target("avx512f,avx512bw,avx512vbmi,avx512vbmi2,bmi2,popcnt")

namespace {

constexpr std::uint64_t lane_limit = powers_of_ten[lane_digits];
constexpr int four_zeros = 0x3030'3030;

// Hidden from GCC, which would replace the multiplication with a longer chain of shifts.
[[TIDEMARK_VECTORS]] __m512i factor(int value) {
    __m512i all = _mm512_set1_epi32(value);
    asm("" : "+v"(all));
    return all;
}

// Reads a va_list as the System V ABI lays it out. va_copy would read it in wider pieces than it was just written in,
// which stalls.
class Cursor {
public:
    explicit Cursor(va_list list)
        : integers_(field<unsigned>(list, 0)),
          doubles_(field<unsigned>(list, 4)),
          stack_(field<const char*>(list, 8)),
          registers_(field<const char*>(list, 16)) {}

    template <class T>
    T next() {
        constexpr bool is_double = std::is_same_v<T, double>;
        constexpr unsigned integers_end = 6 * 8;
        constexpr unsigned doubles_end = integers_end + 8 * 16;
        unsigned& offset = is_double ? doubles_ : integers_;
        if (offset < (is_double ? doubles_end : integers_end)) [[likely]] {
            return field<T>(registers_, std::exchange(offset, offset + (is_double ? 16 : 8)));
        }
        return field<T>(std::exchange(stack_, stack_ + 8), 0);
    }

private:
    template <class T>
    static T field(const void* bytes, std::size_t offset) {
        T value;
        std::memcpy(&value, static_cast<const char*>(bytes) + offset, sizeof value);
        return value;
    }

    unsigned integers_;
    unsigned doubles_;
    const char* stack_;
    const char* registers_;
};

// The values of a block's lanes.
class Lanes {
public:
    [[TIDEMARK_VECTORS]] Lanes() : values_(_mm512_setzero_si512()) {}

    [[TIDEMARK_VECTORS]] bool add(std::uint64_t value) {
        values_ = _mm512_mask_set1_epi64(values_, static_cast<__mmask8>(next_), static_cast<long long>(value));
        next_ *= 2;
        return value < lane_limit;
    }

    [[TIDEMARK_VECTORS]] bool add(SimdBlock::Number number, Cursor& arguments) {
        if (number.conversion != Conversion::fixed) {
            const bool is_long =
                number.conversion == Conversion::unsigned_long || number.conversion == Conversion::signed_long;
            return add(is_long ? arguments.next<std::uint64_t>() : arguments.next<unsigned>());
        }
        const std::optional<Fixed> fixed = to_fixed(arguments.next<double>(), number.places);
        if (!fixed || !add(fixed->whole)) return false;
        if (number.places <= lane_digits) return number.places == 0 || add(fixed->fraction);
        return add(fixed->fraction / lane_limit) && add(fixed->fraction % lane_limit);
    }

    // Eight characters for each, with zero bytes in place of leading zeros. Each step halves the numbers' length.
    [[TIDEMARK_VECTORS]] __m512i digits() const {
        const auto high_four = _mm512_srli_epi64(_mm512_mul_epu32(values_, _mm512_set1_epi64(0xD1B7'1759)), 45);
        const auto low_four = _mm512_sub_epi64(values_, _mm512_mul_epu32(high_four, _mm512_set1_epi64(10'000)));
        const auto fours = _mm512_or_si512(high_four, _mm512_slli_epi64(low_four, 32));
        const auto high_two = _mm512_srli_epi16(_mm512_mulhi_epu16(fours, _mm512_set1_epi32(5243)), 3);
        const auto twos =
            _mm512_sub_epi32(_mm512_slli_epi32(fours, 16), _mm512_mullo_epi32(high_two, factor(100 * 65'536 - 1)));
        const auto tens = _mm512_mulhi_epu16(twos, _mm512_set1_epi32(6554 * 65'537));
        const auto ones =
            _mm512_sub_epi16(_mm512_slli_epi16(twos, 8), _mm512_mullo_epi16(tens, factor((10 * 256 - 1) * 65'537)));
        // Negation sets the high bits of every byte from the first that is not zero.
        const auto negated = _mm512_sub_epi64(_mm512_setzero_si512(), ones);
        return _mm512_or_si512(ones, _mm512_and_si512(negated, _mm512_set1_epi32(four_zeros)));
    }

private:
    __m512i values_;
    unsigned next_ = 1;  // as a mask
};

// Writes 64 bytes, and returns where those that count end.
[[TIDEMARK_VECTORS]] char* put_block(char* end, const SimdBlock& block, __m512i digits) {
    const auto bytes = _mm512_load_si512(block.bytes.data());
    const auto fillers = _mm512_and_si512(_mm512_srli_epi16(bytes, 2), _mm512_set1_epi32(four_zeros));
    const auto line = _mm512_mask_max_epu8(bytes, block.digit_mask, _mm512_permutexvar_epi8(bytes, digits), fillers);
    const __mmask64 kept = _mm512_test_epi8_mask(line, line);
    _mm512_storeu_si512(end, _mm512_maskz_compress_epi8(kept, line));
    return end + std::popcount(kept);
}

}  // namespace

[[TIDEMARK_VECTORS, gnu::flatten]] bool SimdFormat::print_blocks(Text& text, va_list arguments) const {
    if (has_fractions_ && !plain_numbers()) return false;
    Cursor cursor(arguments);
    char* end = text.end();
    for (const SimdBlock& block : std::span(blocks_).first(count_)) {
        end = text.room(end, block.bytes.size());
        Lanes lanes;
        for (const SimdBlock::Number number : std::span(block.numbers).first(block.count)) {
            if (!lanes.add(number, cursor)) return false;
        }
        end = put_block(end, block, lanes.digits());
        if (block.has_string) end = put_string(text, end, block.string, cursor.next<const char*>());
        if (end == nullptr) return false;
    }
    text.end_at(end);
    return text.size() <= INT_MAX;
}

#else

bool SimdFormat::is_supported() { return false; }
bool SimdFormat::print_blocks(Text& /*text*/, va_list /*arguments*/) const { return false; }

#endif

}  // namespace tidemark::stubs
