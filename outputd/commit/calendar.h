// The calendar queue that holds records until they are committed or cancelled.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "outputd/commit/bucket.h"
#include "shm/record.h"

namespace tidemark::outputd {

// Time is cut into days, and day d goes into bucket d modulo the number of buckets. Buckets are unsorted: records
// leave in bulk, and are sorted then. No operation visits a bucket twice, however far apart the times are.
class Calendar {
public:
    using Visitor = std::function<void(const shm::Record&)>;

    explicit Calendar(bool use_filters = true);

    // Copies the record and its body. It must not lie before a limit that was given to `take_before`.
    void insert(const shm::Record& record);
    // Removes the records that the rollback names, and shows each to `cancelled`.
    void cancel(std::uint64_t lp, const shm::Rollback& rollback, const Visitor& cancelled);
    // Removes the records before `limit`, and shows them to `committed` in sequences, of which none is empty.
    void take_before(const shm::Position& limit, const SequenceVisitor& committed);

    std::size_t size() const { return size_; }
    // How many buckets with records `cancel` has searched, and how many it did not have to, thanks to their filters.
    std::uint64_t buckets_searched() const { return buckets_searched_; }
    std::uint64_t buckets_skipped() const { return buckets_skipped_; }

private:
    using Day = std::uint64_t;

    Day day_of(double time) const;
    Bucket& bucket_of(Day day) { return buckets_[day & (buckets_.size() - 1)]; }
    void take_from(std::span<Bucket> buckets, const shm::Position& limit, const SequenceVisitor& committed);
    void take_all_of(Bucket& bucket, const SequenceVisitor& committed);
    void recycle(Bucket& bucket);
    void resize();

    std::vector<Bucket> buckets_;
    std::vector<Bucket> spare_;  // emptied ones, whose memory is reused while it is still in the cache
    std::vector<RecordRef> due_;
    Sorter sorter_;
    double origin_ = 0;
    double days_per_unit_ = 1;
    Day first_day_ = 0;  // no record lies before this day
    Day last_day_ = 0;   // or after this one
    std::size_t size_ = 0;
    std::size_t inserted_since_resize_ = 0;
    std::size_t wasted_since_resize_ = 0;  // steps that a well-sized calendar would not have taken
    bool use_filters_;
    std::uint64_t buckets_searched_ = 0;
    std::uint64_t buckets_skipped_ = 0;
};

}  // namespace tidemark::outputd
