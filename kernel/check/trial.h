// What one execution of an event did, and whether two executions agree.
#pragma once

#include <cstddef>
#include <cstdio>
#include <span>
#include <vector>

#include "kernel/globals/speculative_accessor.h"

namespace tidemark::kernel {

// Each aligned word that a handler has not written holds this, or in the other execution 0. Bits that differ in just
// that way have only been copied, as padding is. Any other difference was computed from them.
inline constexpr std::uint32_t usual_fill = 0xE79EC3A5;
// For a handler that runs only once, so that what it left unwritten must be guessed from the bytes. A small member that
// happens to equal the start of this, and is followed by padding, comes to no harm when the word is zeroed.
inline constexpr std::uint32_t marker_fill = usual_fill & 0xFFFF0000;

using Bytes = std::vector<std::byte>;

struct Trial {
    struct Sent {
        Key key;
        std::uint32_t type;
        std::uint32_t size;
        bool operator==(const Sent&) const = default;
    };
    struct Written {
        FILE* stream;
        std::size_t size;  // 0: a flush
        bool operator==(const Written&) const = default;
    };

    bool abandoned = false;  // It must run alone, so the rest is incomplete.
    bool voted = false;
    bool is_void = false;
    std::vector<Sent> sent;
    Bytes payloads;
    std::vector<Written> written;
    Bytes output;
    std::vector<void*> freed;  // blocks of the C library's
    Bytes state;               // a checkpoint
    AccessSet access_set;

    // Keeps the buffers.
    void clear();
};

// These say what differs, such as "its output", or give null.
const char* difference_in_behaviour(const Trial& first, const Trial& second);
const char* difference_in_bytes(const Trial& usual, const Trial& second, bool second_had_zeros);

// A copy with zeros wherever a whole aligned word holds the marker fill.
Bytes with_zeros_for_fill(std::span<const std::byte> bytes);

}  // namespace tidemark::kernel
