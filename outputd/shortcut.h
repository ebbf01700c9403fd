// The way past the calendar. A worker writes most records in order, and most are committed by the time that they are
// read. Those stay where they lie, in its lane, and are only merged with the other lanes'.
#pragma once

#include <algorithm>
#include <vector>

#include "outputd/placed.h"

namespace tidemark::outputd {

class Shortcut {
public:
    void begin_lane(std::size_t lane);
    // False if the record is not after the lane's last. Otherwise it must last until the result of `merged` is used.
    bool add(const shm::Record& record) {
        const Placed placed = Placed::of(record);
        if (!lane_->empty() && placed < lane_->back()) return false;
        Placed& added = lane_->emplace_back();  // A copy would read it in wider pieces than it was written in.
        added.time = placed.time;
        added.lp = placed.lp;
        added.record = &record;
        return true;
    }

    // Removes the records that are not before `limit`, and shows each to `removed`.
    template <class Visit>
    void remove_from(const shm::Position& limit, Visit&& removed) {
        for (std::vector<Placed>& lane : lanes_) {
            const auto first = std::partition_point(lane.begin(), lane.end(),
                                                    [&](const Placed& placed) { return placed.is_before(limit); });
            std::for_each(first, lane.end(), removed);
            lane.erase(first, lane.end());
        }
    }
    template <class Predicate>
    void remove_if(Predicate&& is_unwanted) {
        for (std::vector<Placed>& lane : lanes_) std::erase_if(lane, is_unwanted);
    }

    // Takes all that is left. The result lasts until the next call.
    Sequence merged();

private:
    std::vector<std::vector<Placed>> lanes_;
    std::vector<Placed>* lane_ = nullptr;
    std::vector<Placed> merged_, spare_;  // Their sizes only grow.
};

}  // namespace tidemark::outputd
