#include "outputd/commit/calendar.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace tidemark::outputd {
namespace {

using shm::Record;

// Enough that what is done once for a day costs a record nothing, and few enough for the first level of the cache.
constexpr std::size_t records_per_day = 128;
constexpr std::size_t crowded_day = 8 * records_per_day;
constexpr std::size_t quiet_day = records_per_day / 16;
constexpr std::size_t min_buckets = 16;
constexpr std::size_t max_idle_bucket_bytes = std::size_t{64} << 10;

}  // namespace

Calendar::Calendar(bool use_filters) : buckets_(min_buckets), use_filters_(use_filters) {}

// Never decreases with time, which is all that correctness needs.
Calendar::Day Calendar::day_of(double time) const {
    constexpr double last = 0x1p62;
    const double day = (time - origin_) * days_per_unit_;
    return day > 0 ? static_cast<Day>(static_cast<std::int64_t>(std::min(day, last))) : 0;
}

void Calendar::insert(const Record& record) {
    const Day day = day_of(record.time);
    first_day_ = size_ == 0 ? day : std::min(first_day_, day);
    last_day_ = size_ == 0 ? day : std::max(last_day_, day);
    Bucket& bucket = bucket_of(day);
    if (bucket.capacity() == 0 && !spare_.empty()) {
        bucket = std::move(spare_.back());
        spare_.pop_back();
    }
    bucket.append(record);
    ++size_;
    ++inserted_since_resize_;
    if (size_ > 2 * records_per_day * buckets_.size()) resize();
}

void Calendar::cancel(std::uint64_t lp, const shm::Rollback& rollback, const Visitor& cancelled) {
    const Day first = std::max(day_of(rollback.from), first_day_);
    const Day last = std::min({day_of(rollback.to), last_day_, first + buckets_.size() - 1});
    for (Day day = first; day <= last; ++day) {
        Bucket& bucket = bucket_of(day);
        if (bucket.empty()) continue;
        if (use_filters_ && !bucket.may_hold(lp)) {
            ++buckets_skipped_;
            continue;
        }
        ++buckets_searched_;
        bucket.remove_if([&](const RecordRef& entry) {
            if (entry.lp != lp || !rollback.cancels(lp, *entry.record)) return false;
            cancelled(*entry.record);
            --size_;
            return true;
        });
    }
}

void Calendar::take_before(const shm::Position& limit, const SequenceVisitor& committed) {
    // Resizing costs a pass over the records, so it waits until more than that has been wasted.
    if (wasted_since_resize_ > inserted_since_resize_ / 2 + 2 * size_ + crowded_day) resize();
    const Day last = std::min(day_of(limit.time), last_day_);
    if (size_ == 0 || last < first_day_) return;
    if (last - first_day_ >= buckets_.size()) {
        // More than a year is due, so a bucket's records are not all before the next bucket's.
        wasted_since_resize_ += size_ + buckets_.size();
        take_from(buckets_, limit, committed);
    } else {
        for (Day day = first_day_; day <= last; ++day) {
            Bucket& bucket = bucket_of(day);
            const std::size_t held = bucket.entries().size();
            if (held < quiet_day || held > crowded_day) wasted_since_resize_ += std::max(held, quiet_day);
            const bool all_due = day < last && last_day_ - day < buckets_.size();
            all_due ? take_all_of(bucket, committed) : take_from({&bucket, 1}, limit, committed);
        }
    }
    first_day_ = last;
}

void Calendar::take_all_of(Bucket& bucket, const SequenceVisitor& committed) {
    if (bucket.empty()) return;
    committed(sorter_.sorted(bucket.entries()));
    size_ -= bucket.entries().size();
    bucket.clear();
    recycle(bucket);
}

void Calendar::take_from(std::span<Bucket> buckets, const shm::Position& limit, const SequenceVisitor& committed) {
    due_.clear();
    for (Bucket& bucket : buckets) {
        bucket.remove_if([&](const RecordRef& entry) {
            const bool is_due = entry.is_before(limit);
            if (is_due) due_.push_back(entry);
            return is_due;
        });
    }
    size_ -= due_.size();
    if (!due_.empty()) committed(sorter_.sorted(due_));
    for (Bucket& bucket : buckets) recycle(bucket);
}

void Calendar::recycle(Bucket& bucket) {
    if (!bucket.empty() || bucket.capacity() == 0) return;
    if (bucket.capacity() <= max_idle_bucket_bytes) spare_.push_back(std::move(bucket));
    bucket = {};
}

// Takes the length of a day from the middle half of the times, so that outliers do not stretch it.
void Calendar::resize() {
    inserted_since_resize_ = wasted_since_resize_ = 0;
    if (size_ == 0) return;
    std::vector<double> times;
    times.reserve(size_);
    for (const Bucket& bucket : buckets_) {
        for (const RecordRef& entry : bucket.entries()) times.push_back(entry.time);
    }
    const auto ranked = [&](std::size_t rank) {
        const auto nth = times.begin() + static_cast<std::ptrdiff_t>(rank);
        std::nth_element(times.begin(), nth, times.end());
        return *nth;
    };
    const double earliest = ranked(0);
    const double latest = ranked(size_ - 1);
    const double middle_half = ranked(size_ * 3 / 4) - ranked(size_ / 4);
    const double span = middle_half > 0 ? 2 * middle_half : latest - earliest;
    const double days_per_unit = static_cast<double>(size_) / records_per_day / span;
    if (std::isnormal(days_per_unit)) days_per_unit_ = days_per_unit;
    if (std::isfinite(earliest)) origin_ = earliest;

    std::vector<Bucket> old(std::bit_ceil(std::max(min_buckets, 2 * size_ / records_per_day)));
    old.swap(buckets_);
    spare_.clear();
    for (Bucket& bucket : old) {
        for (const RecordRef& entry : bucket.entries()) bucket_of(day_of(entry.time)).append(*entry.record);
        bucket = {};
    }
    first_day_ = day_of(earliest);
    last_day_ = day_of(latest);
}

}  // namespace tidemark::outputd
