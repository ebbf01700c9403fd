// How an LP's state is saved: by a checkpoint every so many events, or by a log of what each overwrites.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace tidemark::kernel {

// To memory that is not in cache.
constexpr double copy_nanoseconds(std::size_t bytes) { return static_cast<double>(bytes) / 4; }
constexpr double log_nanoseconds(std::size_t stores, std::size_t bytes) {
    return 20 + 8 * static_cast<double>(stores) + 2 * copy_nanoseconds(bytes);
}

// Of an LP that has only begun.
inline constexpr double assumed_events_per_rollback = 16;

// With interval n, an event pays save/n for checkpoints and, once in `events_per_rollback` events, n/2 events of
// coasting forward. The sum is least at n = sqrt(2 * events_per_rollback * save / event).
inline std::uint16_t checkpoint_interval(std::size_t checkpoint_bytes, double event_nanoseconds,
                                         std::uint16_t events_per_rollback) {
    // Copying this much is cheaper than keeping committed events for a replay.
    constexpr std::size_t trivial_bytes = 256;
    if (checkpoint_bytes <= trivial_bytes) return 1;

    constexpr double bytes_per_kept_event = 128;
    constexpr double longest = 1024;
    const auto bytes = static_cast<double>(checkpoint_bytes);
    const double best = std::sqrt(2 * (events_per_rollback + assumed_events_per_rollback) *
                                  copy_nanoseconds(checkpoint_bytes) / std::max(event_nanoseconds, 1.0));
    // The events kept for a replay never take more memory than the checkpoint does.
    return static_cast<std::uint16_t>(std::clamp(best, 1.0, std::min(bytes / bytes_per_kept_event, longest)));
}

// For each event: its share of the checkpoints, and of the restoring and coasting forward after a rollback.
inline double checkpointing_nanoseconds(std::size_t bytes, std::uint16_t interval, double event_nanoseconds,
                                        std::uint16_t events_per_rollback) {
    const double rollback = 2 * copy_nanoseconds(bytes) + (interval - 1) * event_nanoseconds / 2;
    return copy_nanoseconds(bytes) / interval + rollback / (events_per_rollback + assumed_events_per_rollback);
}

// What has been measured of an LP whose state is not small. All zeros is one that has not yet tried a log.
//
// It logs until that has cost a few copies of its heap more than checkpoints would have. So an array that doubles,
// which is rare and costs about one copy, does not end the logging. Checkpoints then work that excess off slowly, and
// the log is tried again, in case the events have changed.
class SavingCosts {
public:
    // Call where a checkpoint would be due. Returns whether to log instead.
    bool review(std::size_t bytes, double event_nanoseconds, std::uint16_t events_per_rollback) {
        constexpr std::uint8_t events_per_review = 64;
        constexpr float share_for_trials = 0.02F;
        // A checkpoint doubles the LP's memory, and pushes other LPs out of the cache.
        constexpr double weight_of_copying = 2;
        const std::uint16_t interval = std::exchange(is_cut_short_, false)
                                           ? 1
                                           : checkpoint_interval(bytes, event_nanoseconds, events_per_rollback);
        checkpointing_ = static_cast<float>(
            weight_of_copying * checkpointing_nanoseconds(bytes, interval, event_nanoseconds, events_per_rollback));
        kilobytes_ = static_cast<std::uint32_t>(bytes >> 10);
        until_review_ = events_per_review;
        if (has_given_up_) excess_ -= share_for_trials * checkpointing_ * static_cast<float>(interval);
        has_given_up_ &= excess_ > 0;
        return !has_given_up_;
    }
    // Takes the cost of an event's log. Returns whether the next may log too with no review.
    bool observe_log(double nanoseconds) {
        constexpr double tolerated_copies = 6;
        excess_ = std::max(excess_ + static_cast<float>(nanoseconds) - checkpointing_, 0.0F);
        has_given_up_ = excess_ > tolerated_copies * copy_nanoseconds(bytes());
        return --until_review_ != 0 && !has_given_up_;
    }
    // An event cannot be replayed, so the next needs a checkpoint of its own.
    void note_cut_short() { is_cut_short_ = true; }
    // At the last review.
    std::size_t bytes() const { return (std::size_t{kilobytes_} + 1) << 10; }

private:
    float excess_;         // in nanoseconds, of logs over checkpoints
    float checkpointing_;  // in nanoseconds an event
    std::uint32_t kilobytes_;
    std::uint8_t until_review_;
    bool is_cut_short_;
    bool has_given_up_;
};

}  // namespace tidemark::kernel
