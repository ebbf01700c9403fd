// A pointer to a record, with a copy of its time and LP so that sorting seldom has to follow it.
#pragma once

#include <functional>
#include <span>
#include <tuple>

#include "common/unpredictable.h"
#include "shm/record.h"

namespace tidemark::outputd {

struct RecordRef {
    double time;
    std::uint64_t lp;
    const shm::Record* record;

    static RecordRef of(const shm::Record& record) { return {record.time, record.lp, &record}; }

    // In the order of output.
    bool operator<(const RecordRef& other) const {
        if (time != other.time) [[likely]] {
            return time < other.time;
        }
        return std::tie(record->depth, lp, record->serial) <
               std::tie(other.record->depth, other.lp, other.record->serial);
    }
    // With a line of usual length.
    [[gnu::always_inline]] void prefetch() const {
        for (const int offset : {0, 64, 128}) __builtin_prefetch(reinterpret_cast<const char*>(record) + offset);
    }
    bool is_before(const shm::Position& limit) const {
        return time != limit.time ? time < limit.time : record->position() < limit;
    }
};

// Records in the order of output. They last only until the function that is given them returns.
using Sequence = std::span<const RecordRef>;
using SequenceVisitor = std::function<void(Sequence)>;

inline Sequence merge_into(RecordRef* out, Sequence first, Sequence second) {
    const Sequence result(out, first.size() + second.size());
    for_each_merged(first, second, std::less(), [&out](const RecordRef& next) { *out++ = next; });
    return result;
}

}  // namespace tidemark::outputd
