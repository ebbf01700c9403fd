// Events, and the key that orders them.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <new>

#include "common/short_copy.h"
#include "kernel/memory/pool.h"

namespace tidemark::kernel {

enum class LpId : std::uint32_t {};

constexpr std::uint32_t index_of(LpId lp) { return static_cast<std::uint32_t>(lp); }

// Events run in this order. A child's key is always greater than its parent's.
#pragma pack(push, 4)  // so that an Event has room for the scheduler's word
struct Key {
    double time = 0;
    std::uint32_t depth = 0;  // how many ancestors ran at this same time
    LpId receiver{};
    LpId sender{};
    std::uint64_t count = 0;  // how many events the sender had sent before

    friend auto operator<=>(const Key&, const Key&) = default;

    // As `<`, but short enough to be inlined.
    constexpr bool is_before(const Key& other) const {
        if (time == other.time) [[unlikely]] {
            return *this < other;
        }
        return time < other.time;
    }
    // After every event.
    static constexpr Key never() { return {.time = std::numeric_limits<double>::infinity()}; }
    // Field by field, so that a key that was just computed goes from registers straight to its place.
    constexpr Key copy() const { return {time, depth, receiver, sender, count}; }
    // No key lies between this one and that.
    constexpr Key successor() const { return {time, depth, receiver, sender, count + 1}; }
};
#pragma pack(pop)

// What a handler sends: a type, and bytes that are still the handler's own.
struct Content {
    std::uint32_t type;
    std::uint32_t size;
    const void* payload;
};

inline constexpr std::uint32_t max_payload_size = 1U << 30;

// Payloads are mostly a few words, for which a call of memcpy costs more than the copy.
inline void copy_payload(void* destination, const Content& content) {
    auto* to = static_cast<std::byte*>(destination);
    const auto* from = static_cast<const std::byte*>(content.payload);
    const std::size_t size = content.size;
    if (size >= 4 && size < 8) return copy_both_ends<4>(to, from, size);
    if (size >= 8 && size <= 16) return copy_both_ends<8>(to, from, size);
    if (size != 0) std::memcpy(to, from, size);
}

struct Step;

// The payload follows it. With up to 16 bytes of payload, an event is one cache line.
struct alignas(16) Event {
    Key key;
    std::uint32_t scheduler_word;  // 0 in a new one
    std::uint32_t type;
    std::uint32_t size : 31;
    bool cancelled : 1;  // It stays among the pending events, and is dropped when it comes up.
    Step* step;          // its execution, while that can be undone

    const void* payload() const { return this + 1; }
    Content content() const { return {type, size, payload()}; }

    static Event* make(Pool& pool, const Key& key, const Content& content) {
        auto* event = new (pool.allocate(sizeof(Event) + content.size))
            Event{key.copy(), 0, content.type, content.size & (2 * max_payload_size - 1), false, nullptr};
        copy_payload(event + 1, content);
        return event;
    }
    void release(Pool& pool) { pool.release(this, sizeof(Event) + size); }
};

static_assert(sizeof(Event) == 48);

}  // namespace tidemark::kernel
