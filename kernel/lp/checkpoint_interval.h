// How many events an LP runs between checkpoints.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace tidemark::kernel {

// To memory that is not in cache.
constexpr double copy_nanoseconds(std::size_t bytes) { return static_cast<double>(bytes) / 4; }

// With interval n, an event pays save/n for checkpoints and, once in `events_per_rollback` events, n/2 events of
// coasting forward. The sum is least at n = sqrt(2 * events_per_rollback * save / event).
inline std::uint16_t checkpoint_interval(std::size_t checkpoint_bytes, double event_nanoseconds,
                                         std::uint16_t events_per_rollback) {
    // Copying this much is cheaper than keeping committed events for a replay.
    constexpr std::size_t trivial_bytes = 256;
    if (checkpoint_bytes <= trivial_bytes) return 1;

    constexpr double assumed_events_per_rollback = 16;  // of an LP that has only begun
    constexpr double bytes_per_kept_event = 128;
    constexpr double longest = 1024;
    const auto bytes = static_cast<double>(checkpoint_bytes);
    const double best = std::sqrt(2 * (events_per_rollback + assumed_events_per_rollback) *
                                  copy_nanoseconds(checkpoint_bytes) / std::max(event_nanoseconds, 1.0));
    // The events kept for a replay never take more memory than the checkpoint does.
    return static_cast<std::uint16_t>(std::clamp(best, 1.0, std::min(bytes / bytes_per_kept_event, longest)));
}

}  // namespace tidemark::kernel
