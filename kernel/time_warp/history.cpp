#include "kernel/time_warp/history.h"

namespace tidemark::kernel {

// It may do so once the latest steps have been undone.
bool History::extends_order(double time) {
    Track& track = tracks_[in_order];
    while (!track.entries.empty() && track.entries.back().step == nullptr) track.entries.pop_back();
    track.first = std::min(track.first, track.entries.size());
    track.latest = track.entries.empty() ? 0 : track.entries.back().time;
    return time >= track.latest;
}

bool History::has_step_from(const Key& key) const {
    return std::ranges::any_of(tracks_, [&](const Track& track) {
        return key.time <= track.latest && std::any_of(track.entries.rbegin(), track.entries.rend(),
                                                       [&](const Entry& entry) { return entry.is_from(key); });
    });
}

std::span<Step* const> History::take_before(const Key& gvt) {
    if (taken_.size() < size()) taken_.resize(2 * size());
    Step** taken = taken_.data();
    for (const std::uint32_t index : {in_order, late}) {
        Track& track = tracks_[index];
        Step** const began = taken;
        for (Entry& entry : std::span(track.entries).subspan(track.first)) {
            if (entry.time > gvt.time) {
                if (index == in_order) break;
            } else if (entry.step != nullptr && !entry.is_from(gvt)) {
                *taken++ = std::exchange(entry.step, nullptr);
            }
        }
        track.live -= static_cast<std::size_t>(taken - began);
        tidy(index);
    }
    return {taken_.data(), taken};
}

// Keeps the entries without a step to a bounded share, at a constant cost for each.
void History::tidy(std::uint32_t index) {
    constexpr std::size_t harmless = 64;
    Track& track = tracks_[index];
    std::vector<Entry>& entries = track.entries;
    while (track.first != entries.size() && entries[track.first].step == nullptr) ++track.first;
    if (entries.size() - track.first > 4 * track.live + harmless) {
        std::erase_if(entries, [](const Entry& entry) { return entry.step == nullptr; });
        track.first = track.dropped = 0;
        for (std::uint32_t at = 0; at < entries.size(); ++at) entries[at].step->scheduler_word = 2 * at + index;
    } else if (2 * track.first >= entries.size()) {
        entries.erase(entries.begin(), entries.begin() + static_cast<std::ptrdiff_t>(track.first));
        track.dropped += static_cast<std::uint32_t>(std::exchange(track.first, 0));
    }
    if (entries.empty()) track.latest = 0;
}

}  // namespace tidemark::kernel
