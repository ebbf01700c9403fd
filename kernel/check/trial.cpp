#include "kernel/check/trial.h"

#include <algorithm>

#include "kernel/memory/region.h"

namespace tidemark::kernel {
namespace {

// Plain writes are left out, because they may copy padding.
std::vector<Change> updates_in(const AccessSet& access_set) {
    std::vector<Change> updates = access_set.summed;
    for (const auto* changes : {&access_set.logged, &access_set.versioned}) {
        std::ranges::copy_if(*changes, std::back_inserter(updates),
                             [](const Change& change) { return change.operation != Operation::set; });
    }
    return updates;
}

}  // namespace

void Trial::clear() {
    abandoned = voted = false;
    sent.clear();
    payloads.clear();
    written.clear();
    output.clear();
    freed.clear();
    state.clear();
    access_set = {};
}

const char* difference_in_behaviour(const Trial& first, const Trial& second) {
    if (first.abandoned != second.abandoned) return "whether it ran to its end";
    if (first.abandoned) return nullptr;
    if (first.written != second.written || first.output != second.output) return "its output";
    if (first.sent != second.sent) return "the events it sent";
    if (updates_in(first.access_set) != updates_in(second.access_set)) return "what it added to shared variables";
    if (first.voted != second.voted || first.state.size() != second.state.size()) return "the state it left";
    return nullptr;
}

const char* difference_in_bytes(const Trial& usual, const Trial& second, bool second_had_zeros) {
    // Bit by bit, because a bit-field shares its byte with padding.
    const auto only_copied = [](std::byte filled, std::byte zeroed) {
        return std::ranges::any_of(std::as_bytes(std::span(&usual_fill, 1)), [&](std::byte fill) {
            return ((filled ^ zeroed) & ((filled ^ fill) | zeroed)) == std::byte{0};
        });
    };
    const auto agree = [&](const Bytes& a, const Bytes& b) {
        return a == b || (second_had_zeros && std::ranges::equal(a, b, only_copied));
    };
    if (usual.abandoned) return nullptr;
    if (!agree(usual.payloads, second.payloads)) return "the events it sent";
    return agree(usual.state, second.state) ? nullptr : "the state it left";
}

Bytes with_zeros_for_fill(std::span<const std::byte> bytes) {
    Bytes copy(bytes.begin(), bytes.end());
    for (std::size_t at = 0; at + sizeof marker_fill <= copy.size(); at += sizeof marker_fill) {
        if (std::memcmp(&copy[at], &marker_fill, sizeof marker_fill) != 0) continue;
        // Segments of LP heaps lie at round addresses, so the low half of a pointer to one is likelier to be the marker
        // than any other value is.
        const bool is_pointer =
            at + word_size <= copy.size() && Region::contains(bytes_at(word_at(address_of(&copy[at]))));
        if (!is_pointer) std::memset(&copy[at], 0, sizeof marker_fill);
    }
    return copy;
}

}  // namespace tidemark::kernel
