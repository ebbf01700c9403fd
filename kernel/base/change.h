// What an event does to a few bytes of shared memory.
#pragma once

#include <bit>
#include <cstring>
#include <utility>

#include "kernel/base/address.h"
#include "plugin/contract.h"

namespace tidemark::kernel {

using contract::Operation;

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
