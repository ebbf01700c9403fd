// printf's formats, parsed once for each thread.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>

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

// The beginning of a format, which is nearly always all of it.
class Pattern {
public:
    // It lasts until this thread's next call.
    static const Pattern& at(const char* format) {
        static constinit thread_local std::array<Pattern, 64> known{};
        Pattern& pattern = known[reinterpret_cast<std::uintptr_t>(format) * 0x9E3779B97F4A7C15ULL >> 58];
        if (pattern.format_ != format || pattern.has_changed()) [[unlikely]] {
            pattern.parse(format);
        }
        return pattern;
    }

    const Piece* begin() const { return pieces_.data(); }
    const Piece* end() const { return pieces_.data() + count_; }
    // Enough for all of its literals, and its numbers that have no flag.
    std::size_t room() const { return room_; }
    // The remainder of the format, or null.
    const char* rest() const { return is_all_ ? nullptr : format_ + size_; }

private:
    void parse(const char* format);
    bool has_changed() const { return !is_constant_ && std::strncmp(format_, text_.data(), size_) != 0; }

    const char* format_ = nullptr;
    std::uint32_t room_ = 0;
    std::uint8_t size_ = 0;  // with the final zero, if this is all
    std::uint8_t count_ = 0;
    bool is_all_ = false;
    bool is_constant_ = false;  // It is not in a buffer.
    std::array<Piece, 12> pieces_{};
    std::array<char, 160> text_{};
};

}  // namespace tidemark::stubs
