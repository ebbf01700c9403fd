// Addresses as numbers, and ranges of them.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace tidemark::kernel {

static_assert(std::endian::native == std::endian::little);

using Address = std::uintptr_t;

inline constexpr std::size_t word_size = sizeof(std::uint64_t);

inline Address address_of(const void* bytes) { return reinterpret_cast<Address>(bytes); }
inline std::byte* bytes_at(Address address) {
    return reinterpret_cast<std::byte*>(address);  // NOLINT(performance-no-int-to-ptr): unrelated objects are ordered
}
constexpr Address word_of(Address address) { return address & ~(word_size - 1); }

inline Address word_at(Address address) {
    Address word = 0;
    std::memcpy(&word, bytes_at(address), sizeof word);
    return word;
}

// The log applier stores to memory that a worker may be copying. Such a load pairs with no store: the worker overwrites
// or ignores the bytes that change.
template <class Bits>
Bits load_relaxed(Address address) {
    return __atomic_load_n(reinterpret_cast<const volatile Bits*>(bytes_at(address)), __ATOMIC_RELAXED);
}
template <class Bits>
void store_relaxed(Address address, std::uint64_t value) {
    __atomic_store_n(reinterpret_cast<Bits*>(bytes_at(address)), static_cast<Bits>(value), __ATOMIC_RELAXED);
}

struct Extent {
    Address begin = 0;
    Address end = 0;

    static Extent of(const void* bytes, std::size_t size) {
        return {address_of(bytes), address_of(bytes) + std::min(size, UINTPTR_MAX - address_of(bytes))};
    }

    std::size_t size() const { return end - begin; }
    bool empty() const { return begin >= end; }
    bool contains(Address address) const { return address >= begin && address < end; }
    bool is_in_one_word() const { return word_of(begin) == word_of(end - 1); }
    // Whether it is a word, or a half, quarter or eighth of one.
    bool is_aligned() const { return size() - 1 < word_size && ((size() | begin) & (size() - 1)) == 0; }
    Extent within(Extent other) const { return {std::max(begin, other.begin), std::min(end, other.end)}; }
    Extent joined(Extent other) const {
        if (empty() || other.empty()) return empty() ? other : *this;
        return {std::min(begin, other.begin), std::max(end, other.end)};
    }

    // Visits the parts that lie in one aligned word each.
    template <class Visit>
    void for_each_word(Visit&& visit) const {
        for (Address word = word_of(begin); word < end; word += word_size) visit(within({word, word + word_size}));
    }
    // Of such a part: its bits in the word.
    unsigned shift() const { return static_cast<unsigned>(8 * (begin % word_size)); }
    std::uint64_t mask() const { return ~std::uint64_t{0} >> 8 * (word_size - size()) << shift(); }
};

inline void copy_relaxed(std::byte* to, Extent from) {
    for (Address at = from.begin; at < from.end;) {
        if (at % word_size == 0 && from.end - at >= word_size) {
            const auto word = load_relaxed<std::uint64_t>(at);
            std::memcpy(to + (at - from.begin), &word, word_size);
            at += word_size;
        } else {
            to[at - from.begin] = std::byte{load_relaxed<std::uint8_t>(at)};
            ++at;
        }
    }
}

}  // namespace tidemark::kernel
