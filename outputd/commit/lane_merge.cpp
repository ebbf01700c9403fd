#include "outputd/commit/lane_merge.h"

namespace tidemark::outputd {

void LaneMerge::begin_lane(std::size_t lane) {
    if (lane >= lanes_.size()) lanes_.resize(lane + 1);
    lane_ = &lanes_[lane].records;
}

Sequence LaneMerge::take_before(const shm::Position& limit, Retention retention, const SequenceVisitor& evicted) {
    runs_.clear();
    for (Lane& lane : lanes_) {
        const Sequence all = lane.records;
        const auto uncommitted =
            std::ranges::partition_point(all, [&](const RecordRef& one) { return one.is_before(limit); });
        const auto staying = std::partition_point(uncommitted, all.end(), [&](const RecordRef& one) {
            return retention == Retention::until_now || one.time <= lane.stayed_until;
        });
        if (uncommitted != all.begin()) runs_.emplace_back(all.begin(), uncommitted);
        evicted({uncommitted, staying});
        lane.leaving = static_cast<std::size_t>(staying - all.begin());
    }
    const Sequence result = merged();
    for (auto& [records, stayed_until, leaving] : lanes_) {
        records.erase(records.begin(), records.begin() + static_cast<std::ptrdiff_t>(leaving));
        stayed_until = records.empty() ? shm::Position::first().time : records.back().time;
    }
    return result;
}

// In pairs, until one is left.
Sequence LaneMerge::merged() {
    if (runs_.empty()) return {};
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
