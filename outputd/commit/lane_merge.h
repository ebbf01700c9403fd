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
    explicit LaneMerge(std::size_t most_threads) : slices_(most_threads) {}

    std::size_t most_threads() const { return slices_.size(); }
    void use_lanes(std::size_t count) { lanes_.resize(std::max(count, lanes_.size())); }
    // These two may be called for different lanes at once. The first makes room for so many more records.
    void expect(std::size_t lane, std::size_t count);
    // False if the record is not after the lane's last.
    bool add(std::size_t lane, const shm::Record& record) {
        std::vector<RecordRef>& records = lanes_[lane].records;
        const RecordRef ref = RecordRef::of(record);
        if (!records.empty() && ref < records.back()) return false;
        RecordRef& added = records.emplace_back();  // A copy would read it in wider pieces than it was written in.
        added.time = ref.time;
        added.lp = ref.lp;
        added.record = &record;
        return true;
    }

    template <class Predicate>
    void remove_if(Predicate&& is_unwanted) {
        for (Lane& lane : lanes_) std::erase_if(lane.records, is_unwanted);
    }
    // Chooses the records before `limit`, and returns how many. Those others that cannot stay are shown to `evicted`.
    std::size_t choose_before(const shm::Position& limit, Retention retention, const SequenceVisitor& evicted);
    // Shows `visit` the chosen records up to the last of `others`, merged with those, in slices that stay in the cache.
    // If they are many, several threads merge a slice each, and call it in turn.
    void give_with(Sequence others, const SequenceVisitor& visit);
    // The same for all that is left of the chosen.
    void give_rest(const SequenceVisitor& visit);
    // Removes the chosen and the evicted.
    void release();

    bool empty() const {
        return std::ranges::all_of(lanes_, [](const Lane& lane) { return lane.records.empty(); });
    }

private:
    struct alignas(no_false_sharing) Lane {
        std::vector<RecordRef> records;
        double stayed_until = shm::Position::first().time;  // No record that has stayed once is later.
        std::size_t leaving = 0;                            // from its front
    };

    // One thread's part of the work.
    class alignas(no_false_sharing) Slice {
    public:
        // Takes the earliest records from the fronts of these runs. False if there are none.
        bool cut_from(std::vector<Sequence>& runs);
        // The result lasts until the next call.
        Sequence merged();

    private:
        std::vector<Sequence> runs_;
        std::vector<RecordRef> unsorted_;
        Sorter sorter_;
        std::vector<RecordRef> merged_, spare_;  // Their sizes only grow.
    };

    void give(std::vector<Sequence>& runs, const SequenceVisitor& visit);

    std::vector<Lane> lanes_;
    std::vector<Sequence> chosen_;  // what is left of each lane's
    std::vector<Sequence> due_;     // of those, in `give_with`
    std::vector<Slice> slices_;     // for each thread
};

}  // namespace tidemark::outputd
