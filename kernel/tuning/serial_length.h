// Chooses how many events run serially after one that had to run alone.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace tidemark::kernel {

// What speculation has done since an event last had to run alone.
struct Speculated {
    std::uint64_t events = 0;
    std::chrono::nanoseconds time{};    // with the workers running
    std::chrono::nanoseconds moving{};  // to prepare LPs, and to stop and start other ranks
    std::chrono::nanoseconds alone{};   // that these events would have taken alone, or 0 if that is not known
};

// Ending and resuming speculation costs as much as a thousand small events, and under mpirun some round trips
// more. While speculation keeps ending early, the number of events run alone doubles, so that a model which
// cannot speculate still runs at about its sequential speed.
constexpr std::uint64_t next_serial_length(std::uint64_t last, const Speculated& since) {
    constexpr std::uint64_t longest = 1U << 24;
    const bool was_long =
        (since.events >= 2000 || since.time >= std::chrono::milliseconds(20)) && since.time >= since.moving;
    const bool paid_off = was_long || since.alone > since.time + since.moving;
    return paid_off ? std::max<std::uint64_t>(last / 4, 1) : std::clamp<std::uint64_t>(2 * last, 1, longest);
}

}  // namespace tidemark::kernel
