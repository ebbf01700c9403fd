// How long the daemon sleeps between passes over the lanes, and waits for other nodes.
#pragma once

#include <algorithm>
#include <chrono>

namespace tidemark::outputd {

// Long enough that a pass writes a large block, short enough that nobody sees the delay.
inline constexpr std::chrono::microseconds shortest_sleep{1'000};
// A lane that fills up wakes the daemon, so this only bounds the delay of the first line after a silence.
inline constexpr std::chrono::microseconds longest_sleep{32'000};

// How long a daemon waits for other nodes when the run is over or has failed.
inline constexpr std::chrono::milliseconds grace{2'000};
// How long a daemon tries to reach the hub for the first time. Silence then is a wrong address, not a passing fault.
inline constexpr std::chrono::milliseconds first_contact{20'000};

constexpr std::chrono::microseconds next_sleep(std::chrono::microseconds last, bool found_work) {
    return found_work ? shortest_sleep : std::min(2 * last, longest_sleep);
}

}  // namespace tidemark::outputd
