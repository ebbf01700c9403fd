// The way past the calendar. A worker writes most records in order, and most are committed by the time that they are
// read, or soon after. Those stay where they lie, in its lane, and are only merged with the other lanes'.
#pragma once

#include <algorithm>
#include <vector>

#include "outputd/records/record_ref.h"

namespace tidemark::outputd {

// How long the uncommitted records that were added since the last commit will stay in their lanes.
enum class Stay : bool { until_now, until_next_commit };

class Shortcut {
public:
    void begin_lane(std::size_t lane);
    // False if the record is not after the lane's last.
    bool add(const shm::Record& record) {
        const Placed placed = Placed::of(record);
        if (!lane_->empty() && placed < lane_->back()) return false;
        Placed& added = lane_->emplace_back();  // A copy would read it in wider pieces than it was written in.
        added.time = placed.time;
        added.lp = placed.lp;
        added.record = &record;
        return true;
    }

    template <class Predicate>
    void remove_if(Predicate&& is_unwanted) {
        for (Lane& lane : lanes_) std::erase_if(lane.records, is_unwanted);
    }
    // Takes the records before `limit`. The result lasts until the next call. Those others that cannot stay are
    // removed too, and shown to `evicted`.
    Sequence take_before(const shm::Position& limit, Stay stay, const SequenceVisitor& evicted);

    bool empty() const {
        return std::ranges::all_of(lanes_, [](const Lane& lane) { return lane.records.empty(); });
    }

private:
    struct Lane {
        std::vector<Placed> records;
        double stayed_until = shm::Position::first().time;  // No record that has stayed once is later.
        std::size_t leaving = 0;                            // from its front
    };

    Sequence merged();

    std::vector<Lane> lanes_;
    std::vector<Placed>* lane_ = nullptr;
    std::vector<Sequence> runs_;
    std::vector<Placed> merged_, spare_;  // Their sizes only grow.
};

}  // namespace tidemark::outputd
