// Events, and the key that orders them.
#pragma once

#include <tidemark/model.h>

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

// In a key, for the sender of a timer. So timers follow the events that were sent for the same time and priority.
inline constexpr LpId timer_sender{UINT32_MAX};

inline constexpr int highest_priority = TIDEMARK_HIGHEST_PRIORITY;

// A priority has two places in a key. It gives the least depth, so that an event waits for all that those of a higher
// priority send with no delay. And it breaks ties among the events that their parents have pushed to one depth.
class Priority {
public:
    static constexpr unsigned count_bits = 48;
    static constexpr std::uint64_t count_mask = (std::uint64_t{1} << count_bits) - 1;

    explicit constexpr Priority(int value = 0) : rank_(static_cast<std::uint32_t>(highest_priority + 1 - value)) {}
    static constexpr Priority in(std::uint64_t count) {
        return Priority(highest_priority + 1 - static_cast<int>(count >> count_bits));
    }

    constexpr std::uint32_t least_depth() const { return rank_ << 16; }
    constexpr std::uint64_t with_count(std::uint64_t sent) const {
        return std::uint64_t{rank_} << count_bits | (sent & count_mask);
    }

private:
    std::uint32_t rank_;
};

// The parts of a key that the sender gives it. They fit two registers.
struct Tiebreak {
    std::uint32_t depth;
    LpId sender;
    std::uint64_t count;
};

// Events run in this order. A child's key is always greater than its parent's.
#pragma pack(push, 4)  // so that an Event has room for the scheduler's word
struct Key {
    double time = 0;
    std::uint32_t depth = 0;  // its priority's least, or one more than that of a parent at this same time
    LpId receiver{};
    LpId sender{};
    std::uint64_t count = 0;  // its priority, and how many events the sender had sent before

    static constexpr Key of(LpId receiver, double time, Tiebreak rest) {
        return {time, rest.depth, receiver, rest.sender, rest.count};
    }

    friend bool operator==(const Key&, const Key&) = default;
    friend constexpr std::partial_ordering operator<=>(const Key& a, const Key& b) {
        if (a.time != b.time) return a.time <=> b.time;
        if (a.depth != b.depth) return a.depth <=> b.depth;
        if (a.receiver != b.receiver) return a.receiver <=> b.receiver;
        const bool same_priority = (a.count ^ b.count) <= Priority::count_mask;
        return same_priority && a.sender != b.sender ? a.sender <=> b.sender : a.count <=> b.count;
    }

    // The LP that sent it, or that set it as a timer.
    constexpr LpId origin() const { return sender == timer_sender ? receiver : sender; }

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

    // It can share a cache line with the rest.
    static constexpr std::uint32_t short_payload = 16;

    const void* payload() const { return this + 1; }
    [[gnu::always_inline]] void prefetch_payload() const {
        constexpr std::uint32_t most = 192;
        const std::uint32_t last = std::min<std::uint32_t>(size, most) - 1;
        for (const std::uint32_t offset : {last / 3, 2 * last / 3, last})
            __builtin_prefetch(static_cast<const std::byte*>(payload()) + offset);
    }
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
