// The uncommitted steps of one thread.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "kernel/time_warp/step.h"

namespace tidemark::kernel {

// Most steps run in the order of time. They have a track of their own, so a commit need not look at those far ahead.
class History {
public:
    std::size_t size() const { return tracks_[in_order].live + tracks_[late].live; }

    void add(Step* step) {
        const double time = step->event->key.time;
        const std::uint32_t index = time >= tracks_[in_order].latest || extends_order(time) ? in_order : late;
        Track& track = tracks_[index];
        step->scheduler_word = 2 * (track.dropped + static_cast<std::uint32_t>(track.entries.size())) + index;
        track.entries.push_back({time, step});
        track.latest = std::max(track.latest, time);
        ++track.live;
    }
    void remove(const Step* step) {
        Track& track = tracks_[step->scheduler_word % 2];
        track.entries[(step->scheduler_word - 2 * track.dropped) / 2].step = nullptr;
        --track.live;
    }

    bool has_step_from(const Key& key) const;
    // `visit` may remove steps.
    template <class Visit>
    void for_each_from(const Key& key, Visit&& visit) const {
        for (const Track& track : tracks_) {
            for (const Entry& entry : track.entries) {
                if (entry.is_from(key)) visit(entry.step);
            }
        }
    }

    // Removes the steps before `gvt`. They come in no order, and the result lasts until the next call.
    std::span<Step* const> take_before(const Key& gvt);

private:
    static constexpr std::uint32_t in_order = 0;
    static constexpr std::uint32_t late = 1;

    // The time is here so that a sweep need not touch the steps that it skips.
    struct Entry {
        double time;
        Step* step;  // null if it has been removed

        bool is_from(const Key& key) const {
            return step != nullptr && (time != key.time ? time > key.time : step->event->key >= key);
        }
    };

    struct Track {
        std::vector<Entry> entries;
        std::size_t first = 0;      // none before it has a step
        std::size_t live = 0;       // how many have one
        std::uint32_t dropped = 0;  // from the front, which leaves the slots of the others as they are
        double latest = 0;          // no step is later
    };

    bool extends_order(double time);
    void tidy(std::uint32_t index);

    std::array<Track, 2> tracks_;
    std::vector<Step*> taken_;  // Its size only grows.
};

}  // namespace tidemark::kernel
