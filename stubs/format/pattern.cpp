#include "stubs/format/pattern.h"

#include <link.h>

#include <algorithm>
#include <atomic>
#include <span>
#include <string_view>
#include <utility>

#include "common/uninterrupted.h"

// NOLINTNEXTLINE(bugprone-reserved-identifier): the linker's name for the start of the file that this code is in
extern "C" [[gnu::visibility("hidden")]] const ElfW(Ehdr) __ehdr_start;

namespace tidemark::stubs {
namespace {

bool is_one_of(char c, std::string_view choices) { return choices.find(c) != std::string_view::npos; }
bool is_digit(char c) { return c >= '0' && c <= '9'; }

// Only this file counts, because another may be unloaded.
bool is_read_only(const char* text) {
    const auto start = reinterpret_cast<std::uintptr_t>(&__ehdr_start);
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the headers lie beyond the object that the compiler knows of
    const std::span segments(reinterpret_cast<const ElfW(Phdr)*>(start + __ehdr_start.e_phoff), __ehdr_start.e_phnum);
    const auto first = std::ranges::find(segments, PT_LOAD, &ElfW(Phdr)::p_type);
    const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(text) - start + first->p_vaddr;
    return std::ranges::any_of(segments, [&](const ElfW(Phdr) & one) {
        return one.p_type == PT_LOAD && (one.p_flags & PF_W) == 0 && address - one.p_vaddr < one.p_memsz;
    });
}

bool read_flag(char flag, Spec& spec) {
    switch (flag) {
        case '-': spec.left = true; break;
        case '0': spec.zeros = true; break;
        case '#': spec.alternate = true; break;
        case '+': spec.positive_sign = '+'; break;
        case ' ': spec.positive_sign = spec.positive_sign == '+' ? '+' : ' '; break;
        default: return false;
    }
    return true;
}

bool read_number(const char*& at, int& number) {
    if (*at == '*') {
        number = Spec::in_arguments;
        return !is_digit(*++at);
    }
    for (number = 0; is_digit(*at) && number <= Spec::widest; ++at) number = 10 * number + (*at - '0');
    return number <= Spec::widest;
}

Spec::Length read_length(const char*& at) {
    if (*at == 'h') {
        const bool twice = *++at == 'h';
        at += twice ? 1 : 0;
        return twice ? Spec::Length::byte : Spec::Length::half;
    }
    if (!is_one_of(*at, "lzjt")) return Spec::Length::plain;
    at += *at == 'l' && at[1] == 'l' && !is_one_of(at[2], "feg") ? 2 : 1;  // glibc reads %llf as long double
    return Spec::Length::wide;
}

Conversion conversion_for(char letter, const Spec& spec) {
    if (!is_one_of(letter, spec.length == Spec::Length::plain ? "diuoxXfeg%sc" : "diuoxXfeg%"))
        return Conversion::for_glibc;
    if (spec.width == Spec::in_arguments || spec.precision == Spec::in_arguments) return Conversion::other;
    if (letter == 's') return Conversion::string;
    if (spec.left || spec.zeros || spec.alternate || spec.positive_sign != '\0') return Conversion::other;
    if (letter == 'f') return Conversion::fixed;
    if (spec.precision != Spec::unset || !is_one_of(letter, "diu")) return Conversion::other;
    if (spec.length == Spec::Length::plain) return letter == 'u' ? Conversion::unsigned_int : Conversion::signed_int;
    if (spec.length == Spec::Length::wide) return letter == 'u' ? Conversion::unsigned_long : Conversion::signed_long;
    return Conversion::other;
}

std::size_t room_for(const Piece& piece) {
    constexpr int longest_number = 40;  // a sign, 16 digits, a point and 19 places
    const int number = piece.conversion < Conversion::string ? std::max(piece.spec.width, longest_number) : 0;
    return piece.literal_size + static_cast<std::size_t>(number);
}

// Returns where the next piece begins.
const char* read_piece(const char* at, Piece& piece) {
    piece = {};
    while (piece.literal_size < piece.literal.size() && *at != '%' && *at != '\0')
        piece.literal[piece.literal_size++] = *at++;
    if (*at != '%') return at;
    Spec& spec = piece.spec;
    for (++at; read_flag(*at, spec);) ++at;
    piece.conversion = Conversion::for_glibc;
    if (!read_number(at, spec.width) || (*at == '.' && !read_number(++at, spec.precision))) return at;
    spec.length = read_length(at);
    piece.letter = *at;
    piece.conversion = conversion_for(piece.letter, spec);
    return at + (piece.letter != '\0' ? 1 : 0);
}

}  // namespace

void Pattern::load(Pattern*& known, const char* format) {
    struct Owner {
        ~Owner() {
            for (Pattern*& pattern : known_) delete std::exchange(pattern, nullptr);
        }
    };
    if (known == nullptr) {
        const Uninterrupted whole;
        static thread_local const Owner owner;
        known = new Pattern;
    }
    known->parse(format);
}

// A fault or a signal may abandon this anywhere, so the pattern matches no format until it is complete.
void Pattern::parse(const char* format) {
    format_ = nullptr;
    std::atomic_signal_fence(std::memory_order_seq_cst);
    const char* at = format;
    simd_.clear();
    room_ = sizeof(Piece::literal) + overrun;
    for (count_ = 0; count_ < pieces_.size() && *at != '\0';) {
        const char* next = read_piece(at, pieces_[count_]);
        if (static_cast<std::size_t>(next - format) >= text_.size()) {
            if (count_ != 0) break;
            pieces_[count_++].conversion = Conversion::for_glibc;
            return;
        }
        at = next;
        room_ += static_cast<std::uint32_t>(room_for(pieces_[count_++]));
    }
    is_constant_ = is_read_only(format);
    is_all_ = *at == '\0';
    if (is_all_) simd_.compile({begin(), end()});
    size_ = static_cast<std::uint8_t>(at - format + (is_all_ ? 1 : 0));
    std::memcpy(text_.data(), format, size_);
    std::atomic_signal_fence(std::memory_order_seq_cst);
    format_ = format;
}

}  // namespace tidemark::stubs
