// How many events to run alone, once one has had to.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace tidemark::kernel {

// Ending and resuming speculation costs as much as a thousand small events, and under mpirun also the time to move LPs
// between ranks. While speculation keeps ending early, the stretch run alone doubles, so that a model which cannot
// speculate still runs at about its sequential speed.
constexpr std::uint64_t next_stretch(std::uint64_t last, std::uint64_t speculated_events,
                                     std::chrono::nanoseconds speculated_time,
                                     std::chrono::nanoseconds moving_time = {}) {
    constexpr std::uint64_t longest = 1U << 24;
    const bool paid_off = (speculated_events >= 2000 || speculated_time >= std::chrono::milliseconds(20)) &&
                          speculated_time >= moving_time;
    return paid_off ? std::max<std::uint64_t>(last / 4, 1) : std::clamp<std::uint64_t>(2 * last, 1, longest);
}

}  // namespace tidemark::kernel
