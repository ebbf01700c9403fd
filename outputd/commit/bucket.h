// One bucket of the calendar queue: unsorted copies of records, an index of them, and a bloom filter of their LPs.
#pragma once

#include <cstring>
#include <memory>
#include <vector>

#include "common/ring.h"
#include "outputd/commit/bloom_filter.h"
#include "outputd/records/record_ref.h"

namespace tidemark::outputd {

class Bucket {
public:
    void append(const shm::Record& record) {
        const std::size_t size = footprint(record);
        if (used_ + size > capacity_) [[unlikely]] {
            make_room(size);
        }
        RecordRef& entry = entries_.emplace_back();
        entry.time = record.time;
        entry.lp = record.lp;
        entry.record = copy(record);
        lps_.add(record.lp);
    }
    // The records' bytes stay until the bucket is empty or full.
    template <class Predicate>
    void remove_if(Predicate&& is_unwanted) {
        std::erase_if(entries_, is_unwanted);
        if (entries_.empty()) clear();
    }
    void clear() {
        entries_.clear();
        used_ = 0;
        lps_.clear();
    }

    // A record lasts until the next `append`, even if it is removed.
    const std::vector<RecordRef>& entries() const { return entries_; }
    bool empty() const { return entries_.empty(); }
    std::size_t capacity() const { return capacity_; }
    bool may_hold(std::uint64_t lp) const { return lps_.may_contain(lp); }

private:
    static std::size_t footprint(const shm::Record& record) {
        return sizeof record + round_up(record.size, alignof(shm::Record));
    }
    const shm::Record* copy(const shm::Record& record) {
        void* to = bytes_.get() + used_;
        used_ += footprint(record);
        return static_cast<const shm::Record*>(std::memcpy(to, &record, sizeof record + record.size));
    }
    void make_room(std::size_t size);

    std::unique_ptr<std::byte[]> bytes_;
    std::size_t used_ = 0;
    std::size_t capacity_ = 0;
    std::vector<RecordRef> entries_;
    BloomFilter lps_;
};

// Puts entries into the order of output, in linear time if their times are spread evenly.
class Sorter {
public:
    // The result lasts until the next call.
    Sequence sorted(std::span<const RecordRef> entries);
    // The same, but empty if that would take longer than linear time.
    Sequence sorted_if_even(std::span<const RecordRef> entries);

private:
    std::vector<std::uint32_t> places_;
    std::vector<RecordRef> sorted_;
};

}  // namespace tidemark::outputd
