// Where an event of WARPED2's lies among the kernel's keys.
//
// WARPED2 orders events by (time, send time, sender's name, generation). LPs are numbered in the order of their names,
// so the key's sender and count are the last two of these. Times are whole and have 32 bits, which leaves a double's
// fraction for the rest:
//
// - The first half of a time has the events that were sent earlier. The high bits of the send time give the fraction,
//   and the low bits the priority.
// - The second half has a *turn* for each LP, in which it releases the events that it sent with no delay.
#pragma once

#include <tidemark/model.h>

#include <bit>
#include <cstdint>

namespace tidemark::warped2 {

struct Place {
    double time;
    int priority;
};

constexpr Place place_of_delayed(std::uint32_t time, std::uint32_t send_time) {
    constexpr unsigned low_bits = 14;
    static_assert(1 << low_bits <= 2 * TIDEMARK_HIGHEST_PRIORITY);
    return {time + (send_time >> low_bits) / double{1U << (33 - low_bits)},
            TIDEMARK_HIGHEST_PRIORITY - static_cast<int>(send_time % (1U << low_bits))};
}

// Whether a double can tell the turns of so many LPs apart. It always can for 2^20.
constexpr bool has_turns(std::uint32_t time, std::uint32_t lps) {
    return std::bit_width(time) + 1 + std::bit_width(lps - 1) <= 53;
}

constexpr double time_of_turn(std::uint32_t time, std::uint32_t lp, std::uint32_t lps) {
    return time + (0.5 + 0.5 * lp / std::bit_ceil(lps));
}

static_assert(has_turns(UINT32_MAX, 1U << 20) && !has_turns(UINT32_MAX, (1U << 20) + 1));
static_assert(place_of_delayed(UINT32_MAX, UINT32_MAX - 1).time < time_of_turn(UINT32_MAX, 0, 1U << 20));
static_assert(time_of_turn(UINT32_MAX, (1U << 20) - 1, 1U << 20) == 0x1p32 - 0x1p-21);

}  // namespace tidemark::warped2
