// Merges records straight from their lanes, without a copy into the calendar queue. This is the usual path: a worker
// writes most records in order, and most are committed by the time that they are read, or soon after.
#pragma once

#include <algorithm>
#include <vector>

#include "outputd/commit/bucket.h"

namespace tidemark::outputd {

// How long the uncommitted records that were added since the last commit will stay in their lanes.
enum class Retention : bool { until_now, until_next_commit };

class LaneMerge {
public:
    void begin_lane(std::size_t lane);
    // False if the record is not after the lane's last.
    bool add(const shm::Record& record) {
        const RecordRef ref = RecordRef::of(record);
        if (!lane_->empty() && ref < lane_->back()) return false;
        RecordRef& added = lane_->emplace_back();  // A copy would read it in wider pieces than it was written in.
        added.time = ref.time;
        added.lp = ref.lp;
        added.record = &record;
        return true;
    }

    template <class Predicate>
    void remove_if(Predicate&& is_unwanted) {
        for (Lane& lane : lanes_) std::erase_if(lane.records, is_unwanted);
    }
    // Chooses the records before `limit`. Those others that cannot stay are shown to `evicted`.
    void choose_before(const shm::Position& limit, Retention retention, const SequenceVisitor& evicted);
    // The next of the chosen, as many as stay in the cache, or none at the end. The result lasts until the next call.
    Sequence next_slice();
    // Removes the chosen and the evicted.
    void release();

    bool empty() const {
        return std::ranges::all_of(lanes_, [](const Lane& lane) { return lane.records.empty(); });
    }

private:
    struct Lane {
        std::vector<RecordRef> records;
        double stayed_until = shm::Position::first().time;  // No record that has stayed once is later.
        std::size_t leaving = 0;                            // from its front
    };

    Sequence merged();

    std::vector<Lane> lanes_;
    std::vector<RecordRef>* lane_ = nullptr;
    std::vector<Sequence> chosen_;  // what is left of each lane's
    std::vector<Sequence> runs_;    // of the slice
    std::vector<RecordRef> unsorted_;
    Sorter sorter_;
    std::vector<RecordRef> merged_, spare_;  // Their sizes only grow.
};

}  // namespace tidemark::outputd
