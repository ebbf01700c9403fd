// What an event does to a few bytes of shared memory.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "plugin/contract.h"

namespace tidemark::kernel {

static_assert(std::endian::native == std::endian::little);

using Address = std::uintptr_t;
using contract::Operation;

inline constexpr std::size_t word_size = sizeof(std::uint64_t);

inline Address address_of(const void* bytes) { return reinterpret_cast<Address>(bytes); }
inline std::byte* bytes_at(Address address) {
    return reinterpret_cast<std::byte*>(address);  // NOLINT(performance-no-int-to-ptr): unrelated objects are ordered
}
constexpr Address word_of(Address address) { return address & ~(word_size - 1); }

// The bookkeeper stores to memory that a worker may be copying. Such a load pairs with no store: the worker overwrites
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
    bool is_aligned() const {
        return std::has_single_bit(size()) && size() <= word_size && (begin & (size() - 1)) == 0;
    }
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

// Unless it is applied only to memory, it lies in one aligned word.
struct Change {
    Address address;
    std::uint64_t operand;
    std::uint8_t size;
    Operation operation;

    bool operator==(const Change&) const = default;
    Extent extent() const { return {address, address + size}; }

    // Of one that commutes.
    bool does_nothing() const { return (operand | static_cast<std::uint64_t>(operation == Operation::bit_and)) == 0; }

    // Only the low `size` bytes count, of the value and of the result.
    std::uint64_t on_value(std::uint64_t value) const {
        switch (operation) {
            case Operation::set: return operand;
            case Operation::add: return value + operand;
            case Operation::bit_and: return value & operand;
            case Operation::bit_or: return value | operand;
            case Operation::bit_xor: return value ^ operand;
            default: break;
        }
        return size == sizeof(float) ? on_real<float, std::uint32_t>(value) : on_real<double, std::uint64_t>(value);
    }
    std::uint64_t on_word(std::uint64_t word) const {
        const Extent bytes = extent();
        return (word & ~bytes.mask()) | (on_value(word >> bytes.shift()) << bytes.shift() & bytes.mask());
    }
    void apply() const {
        if (size == word_size) return apply_to(word_size);
        size == sizeof(float) ? apply_to(sizeof(float)) : apply_to(size);
    }

private:
    template <class Real, class Bits>
    std::uint64_t on_real(std::uint64_t value) const {
        const auto left = std::bit_cast<Real>(static_cast<Bits>(value));
        const auto right = std::bit_cast<Real>(static_cast<Bits>(operand));
        return std::bit_cast<Bits>(operation == Operation::real_add        ? left + right
                                   : operation == Operation::real_subtract ? left - right
                                                                           : left * right);
    }
    void apply_to(std::size_t bytes) const {
        std::uint64_t value = 0;
        std::memcpy(&value, bytes_at(address), bytes);
        value = on_value(value);
        if (bytes == word_size && address % word_size == 0) return store_relaxed<std::uint64_t>(address, value);
        if (bytes == sizeof(float) && address % sizeof(float) == 0) return store_relaxed<std::uint32_t>(address, value);
        for (std::size_t i = 0; i < bytes; ++i) store_relaxed<std::uint8_t>(address + i, value >> 8 * i);
    }
};

// Whether any order of these gives the same result.
constexpr bool commutes(Operation operation) { return operation > Operation::set && operation < Operation::real_add; }

}  // namespace tidemark::kernel
