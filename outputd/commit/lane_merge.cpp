#include "outputd/commit/lane_merge.h"

namespace tidemark::outputd {

void LaneMerge::begin_lane(std::size_t lane) {
    if (lane >= lanes_.size()) lanes_.resize(lane + 1);
    lane_ = &lanes_[lane].records;
}

void LaneMerge::choose_before(const shm::Position& limit, Retention retention, const SequenceVisitor& evicted) {
    chosen_.clear();
    for (Lane& lane : lanes_) {
        const Sequence all = lane.records;
        const auto uncommitted =
            std::ranges::partition_point(all, [&](const RecordRef& one) { return one.is_before(limit); });
        const auto staying = std::partition_point(uncommitted, all.end(), [&](const RecordRef& one) {
            return retention == Retention::until_now || one.time <= lane.stayed_until;
        });
        if (uncommitted != all.begin()) chosen_.emplace_back(all.begin(), uncommitted);
        evicted({uncommitted, staying});
        lane.leaving = static_cast<std::size_t>(staying - all.begin());
    }
}

Sequence LaneMerge::next_slice() {
    constexpr std::size_t slice = 4096;
    constexpr std::size_t least_share = 32;
    std::erase_if(chosen_, [](Sequence run) { return run.empty(); });
    if (chosen_.empty()) return {};
    const std::size_t share = std::max(slice / chosen_.size(), least_share);
    const RecordRef* last = nullptr;
    for (const Sequence run : chosen_) {
        if (run.size() > share && (last == nullptr || run[share - 1] < *last)) last = &run[share - 1];
    }
    runs_.clear();
    for (Sequence& run : chosen_) {
        if (last != nullptr && *last < run.front()) continue;
        const auto most = run.begin() + static_cast<std::ptrdiff_t>(std::min(share, run.size()));
        const auto end = last == nullptr ? most : std::upper_bound(run.begin(), most, *last);
        runs_.emplace_back(run.begin(), end);
        run = {end, run.end()};
    }
    return merged();
}

void LaneMerge::release() {
    for (auto& [records, stayed_until, leaving] : lanes_) {
        records.erase(records.begin(), records.begin() + static_cast<std::ptrdiff_t>(leaving));
        stayed_until = records.empty() ? shm::Position::first().time : records.back().time;
    }
}

// In pairs, until one is left. Sorting by time costs as much as a few rounds of that, however many runs there are.
Sequence LaneMerge::merged() {
    constexpr std::size_t few = 4;
    if (runs_.size() == 1) return runs_.front();
    if (runs_.size() > few) {
        unsorted_.clear();
        for (const Sequence run : runs_) unsorted_.insert(unsorted_.end(), run.begin(), run.end());
        if (const Sequence sorted = sorter_.sorted_if_even(unsorted_); !sorted.empty()) return sorted;
    }
    std::size_t total = 0;
    for (const Sequence run : runs_) total += run.size();
    do {
        merged_.swap(spare_);
        if (merged_.size() < total) merged_.resize(2 * total);
        runs_.resize(runs_.size() + runs_.size() % 2);
        RecordRef* out = merged_.data();
        for (std::size_t pair = 0; 2 * pair < runs_.size(); ++pair) {
            runs_[pair] = merge_into(out, runs_[2 * pair], runs_[2 * pair + 1]);
            out += runs_[pair].size();
        }
        runs_.resize(runs_.size() / 2);
    } while (runs_.size() > 1);
    return runs_.front();
}

}  // namespace tidemark::outputd
