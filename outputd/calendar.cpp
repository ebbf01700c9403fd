#include "outputd/calendar.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <tuple>
#include <utility>

#include "common/ring.h"

namespace tidemark::outputd {
namespace {

using shm::Record;

constexpr std::size_t records_per_day = 8;
constexpr std::size_t crowded_day = 8 * records_per_day;
constexpr std::size_t min_buckets = 16;
constexpr std::size_t min_bucket_bytes = 512;
constexpr std::size_t max_idle_bucket_bytes = 4096;

std::size_t footprint(const Record& record) { return sizeof record + round_up(record.size, alignof(Record)); }

}  // namespace

void Calendar::Bucket::append(const Record& record) {
    const std::size_t size = footprint(record);
    if (used_ + size > capacity_) {
        capacity_ = std::bit_ceil(std::max(used_ + size, min_bucket_bytes));
        auto larger = std::make_unique_for_overwrite<std::byte[]>(capacity_);
        std::copy_n(bytes_.get(), used_, larger.get());
        bytes_ = std::move(larger);
    }
    std::memcpy(bytes_.get() + used_, &record, sizeof record + record.size);
    used_ += size;
    lps_.add(record.lp);
}

template <class Visit>
void Calendar::Bucket::for_each(Visit&& visit) const {
    for (std::size_t at = 0; at < used_;) {
        const auto& record = *reinterpret_cast<const Record*>(bytes_.get() + at);
        at += footprint(record);
        visit(record);
    }
}

template <class Predicate>
void Calendar::Bucket::remove_if(Predicate&& doomed) {
    std::size_t kept = 0;
    lps_.clear();
    for_each([&](const Record& record) {
        if (doomed(record)) return;
        const std::size_t size = footprint(record);
        lps_.add(record.lp);
        std::byte* to = bytes_.get() + kept;
        if (to != reinterpret_cast<const std::byte*>(&record)) std::memmove(to, &record, size);
        kept += size;
    });
    used_ = kept;
    if (kept == 0) clear();
}

void Calendar::Bucket::clear() {
    used_ = 0;
    lps_.clear();
    if (capacity_ > max_idle_bucket_bytes) *this = {};
}

void Calendar::Bucket::prefetch() const {
    constexpr std::size_t line = 64;
    for (std::size_t at = 0; at < std::min(used_, max_idle_bucket_bytes); at += line) __builtin_prefetch(&bytes_[at]);
}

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
    if (!bucket.has_memory() && !spare_.empty()) {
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
        bucket.remove_if([&](const Record& record) {
            if (!rollback.cancels(lp, record)) return false;
            cancelled(record);
            --size_;
            return true;
        });
    }
}

void Calendar::take_before(const shm::Position& limit, const Visitor& committed) {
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
            bucket_of(day + 2).prefetch();
            Bucket& bucket = bucket_of(day);
            take_from({&bucket, 1}, limit, committed);
            if (bucket.empty() && bucket.has_memory()) spare_.push_back(std::exchange(bucket, {}));
        }
    }
    first_day_ = last;
}

void Calendar::take_from(std::span<Bucket> buckets, const shm::Position& limit, const Visitor& committed) {
    const auto is_due = [&](const Record& record) { return record.position() < limit; };
    std::size_t seen = 0;
    due_.clear();
    for (const Bucket& bucket : buckets) {
        bucket.for_each([&](const Record& record) {
            ++seen;
            if (is_due(record)) due_.push_back({record.time, &record});
        });
    }
    if (seen == 0 || seen > crowded_day) wasted_since_resize_ += std::max<std::size_t>(seen, 1);
    if (due_.empty()) return;
    std::sort(due_.begin(), due_.end(), [](const Due& a, const Due& b) {
        if (a.time != b.time) return a.time < b.time;
        return std::tie(a.record->depth, a.record->lp, a.record->serial) <
               std::tie(b.record->depth, b.record->lp, b.record->serial);
    });
    for (const Due& due : due_) committed(*due.record);
    size_ -= due_.size();
    for (Bucket& bucket : buckets) due_.size() == seen ? bucket.clear() : bucket.remove_if(is_due);
}

// Takes the length of a day from the middle half of the times, so that outliers do not stretch it.
void Calendar::resize() {
    inserted_since_resize_ = wasted_since_resize_ = 0;
    if (size_ == 0) return;
    std::vector<double> times;
    times.reserve(size_);
    for (const Bucket& bucket : buckets_) bucket.for_each([&](const Record& record) { times.push_back(record.time); });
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
        bucket.for_each([&](const Record& record) { bucket_of(day_of(record.time)).append(record); });
        bucket = {};
    }
    first_day_ = day_of(earliest);
    last_day_ = day_of(latest);
}

}  // namespace tidemark::outputd
