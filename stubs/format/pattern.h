// printf's formats, parsed once for each thread.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>

#include "stubs/format/simd_format.h"

namespace tidemark::stubs {

// The beginning of a format, which is nearly always all of it.
class Pattern {
public:
    // It lasts until this thread's next call.
    static const Pattern& at(const char* format) {
        Pattern*& known = known_[reinterpret_cast<std::uintptr_t>(format) * 0x9E3779B97F4A7C15ULL >> 58];
        if (known == nullptr || known->format_ != format || known->has_changed()) [[unlikely]] {
            load(known, format);
        }
        return *known;
    }

    const Piece* begin() const { return pieces_.data(); }
    const Piece* end() const { return pieces_.data() + count_; }
    // Enough for all of its literals, and its numbers that have no flag.
    std::size_t room() const { return room_; }
    // The remainder of the format, or null.
    const char* rest() const { return is_all_ ? nullptr : format_ + size_; }
    // For the whole format. It may be empty.
    const SimdFormat& simd() const { return simd_; }

private:
    static void load(Pattern*& known, const char* format);
    void parse(const char* format);
    bool has_changed() const { return !is_constant_ && std::strncmp(format_, text_.data(), size_) != 0; }

    // On the heap, because what is thread-local comes out of every thread's stack.
    static inline constinit thread_local std::array<Pattern*, 64> known_{};

    const char* format_ = nullptr;
    std::uint32_t room_ = 0;
    std::uint8_t size_ = 0;  // with the final zero, if this is all
    std::uint8_t count_ = 0;
    bool is_all_ = false;
    bool is_constant_ = false;  // It is not in a buffer.
    SimdFormat simd_;
    std::array<Piece, 12> pieces_{};
    std::array<char, 160> text_{};
};

}  // namespace tidemark::stubs
