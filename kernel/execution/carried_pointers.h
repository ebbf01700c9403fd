// Pointers into an LP's heap that events carry to other LPs. Until there is one, no LP can reach another's heap but
// through shared memory, so nothing else needs watching.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstring>

#include "kernel/lp/world.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {

enum class CarriedPointers : std::uint8_t { not_sought, none, some };

// Of this run. It changes only while the workers are at rest.
inline constinit CarriedPointers carried_pointers = CarriedPointers::not_sought;

// Call it while they are.
void note_carried_pointer(const World& world);

// Whether a worker of this process has stopped at one. That counts even if the event carries none when it runs alone:
// it may have been a leftover in padding, at which workers would stop again and again.
extern constinit std::atomic<bool> has_stopped_at_carried_pointer;

// Whether a word at any offset of the payload lies in the Region and satisfies the predicate.
template <class Predicate>
bool has_pointer(Content content, Predicate&& counts) {
    for (std::size_t at = 0; at + word_size <= content.size; ++at) {
        const Address word = word_at(address_of(content.payload) + at);
        if (Region::contains(bytes_at(word)) && counts(word)) return true;
    }
    return false;
}

// False only if there is none. It looks at 16 offsets at once, for the three highest bytes of an address of 48 bits.
inline bool may_have_pointer(Content content) {
    using Vector = std::uint8_t __attribute__((vector_size(16)));
    constexpr std::size_t reach = sizeof(Vector) + 2;
    if (content.size < reach) return has_pointer(content, [](Address) { return true; });
    const auto lowest = static_cast<std::uint8_t>(Region::begin() >> 40);
    const auto spread = static_cast<std::uint8_t>(((Region::end() - 1) >> 40) - lowest);
    const auto load = [&](std::size_t at) {
        Vector bytes;
        std::memcpy(&bytes, static_cast<const std::byte*>(content.payload) + at, sizeof bytes);
        return bytes;
    };
    const auto matches = [&](std::size_t at) {
        return (load(at) - lowest <= spread) & ((load(at + 1) | load(at + 2)) == 0);
    };
    auto found = matches(content.size - reach);
    for (std::size_t at = word_size - 3; at + reach < content.size; at += sizeof(Vector)) found |= matches(at);
    const auto halves = std::bit_cast<std::array<std::uint64_t, 2>>(found);
    return (halves[0] | halves[1]) != 0;
}

}  // namespace tidemark::kernel
