#include "kernel/globals/write_map.h"

namespace tidemark::kernel {
namespace {

// Ranges are exact, so that the settings beside a counter are still read in place. Past this many, it is an array.
constexpr std::size_t most_ranges_in_area = 24;

}  // namespace

const char* WriteMap::note_write(Extent bytes, Operation operation, std::uint64_t now,
                                 const std::function<Area()>& area) {
    if (!bytes.is_aligned()) operation = Operation::set;
    const auto found = ranges_.upper_bound(bytes.begin);
    Range* range = found == ranges_.end() ? nullptr : &found->second;
    if (range != nullptr && range->extent.contains(bytes.begin) && bytes.end <= range->extent.end) {
        if (range->allows(bytes, operation)) {
            range->recurs |= is_recent(std::exchange(range->written_at, now), now);
            return nullptr;
        }
    } else {
        const Area around = area();
        std::size_t others = 0;
        for (auto other = ranges_.upper_bound(around.extent.begin);
             other != ranges_.end() && other->second.extent.begin < around.extent.end; ++other)
            ++others;
        range = &merge({others < most_ranges_in_area ? bytes : around.extent.joined(bytes), around.name,
                        Treatment::frozen, operation, bytes.size()});
        range->is_static = around.is_static && around.extent.within(range->extent).size() == range->extent.size();
    }
    if (range->operation != operation || range->size != bytes.size()) range->operation = Operation::set;
    range->recurs |= is_recent(std::exchange(range->written_at, now), now);
    const bool only_updated = operation != Operation::set && range->read_at == 0;
    if (range->recurs || only_updated || range->treatment != Treatment::frozen)
        treat(*range, commutes(range->operation) ? Treatment::summed : Treatment::logged);
    return range->name;
}

WriteMap::Range& WriteMap::merge(Range range) {
    const Extent wanted = range.extent;
    auto other = ranges_.upper_bound(wanted.begin);
    for (; other != ranges_.end() && other->second.extent.begin < wanted.end; other = ranges_.erase(other)) {
        const Range& part = other->second;
        range.extent = range.extent.joined(part.extent);
        range.treatment = std::max(range.treatment, part.treatment);
        if (part.operation != range.operation || part.size != range.size) range.operation = Operation::set;
        range.written_at = std::max(range.written_at, part.written_at);
        range.read_at = std::max(range.read_at, part.read_at);
        range.recurs |= part.recurs;
    }
    return ranges_.emplace(range.extent.end, range).first->second;
}

void WriteMap::treat(Range& range, Treatment treatment) {
    range.treatment = std::max(range.treatment, treatment);
    hull_ = hull_.joined(range.extent);
    load_filter_.mark(range.extent);
    has_versions_ |= treatment == Treatment::versioned;
}

const char* WriteMap::note_read(Extent bytes, std::uint64_t now) {
    const char* name = nullptr;
    for (auto at = ranges_.upper_bound(bytes.begin); at != ranges_.end() && at->second.extent.begin < bytes.end; ++at) {
        Range& range = at->second;
        if (range.treatment == Treatment::frozen || range.treatment >= Treatment::versioned) continue;
        const bool read_again = is_recent(std::exchange(range.read_at, now), now);
        if (!range.recurs) range.treatment = Treatment::frozen;
        if (range.recurs && read_again) treat(range, Treatment::versioned);
        name = range.name;
    }
    return name;
}

bool WriteMap::reserve(Extent bytes, const char* name) {
    if (first_written_in(bytes) != nullptr) return false;
    treat(merge({bytes, name}), Treatment::reserved);
    return has_reserved_ = true;
}

void WriteMap::unreserve(Extent bytes) {
    while (const Range* found = first_reserved_in(bytes)) {
        const Range whole = ranges_.extract(found->extent.end).mapped();
        for (const Extent rest : {Extent{whole.extent.begin, bytes.begin}, Extent{bytes.end, whole.extent.end}}) {
            if (!rest.empty()) ranges_.emplace(rest.end, whole).first->second.extent = rest;
        }
    }
}

const WriteMap::Range* WriteMap::first_reserved_in(Extent bytes) const {
    const Range* range = has_reserved_ ? first_in(bytes) : nullptr;
    while (range != nullptr && range->treatment != Treatment::reserved)
        range = first_in({range->extent.end, bytes.end});
    return range;
}

const WriteMap::Range* WriteMap::first_written_in(Extent bytes) const {
    const Range* range = first_in(bytes);
    while (range != nullptr && range->treatment == Treatment::reserved)
        range = first_in({range->extent.end, bytes.end});
    return range;
}

WriteMap::Span WriteMap::span_at(Address address) const {
    const auto next = ranges_.upper_bound(address);
    if (next != ranges_.end() && next->second.extent.contains(address))
        return {next->second.extent, next->second.treatment == Treatment::frozen ? nullptr : &next->second};
    return {{next == ranges_.begin() ? 0 : std::prev(next)->first,
             next == ranges_.end() ? UINTPTR_MAX : next->second.extent.begin}};
}

const WriteMap::Range* WriteMap::first_in(Extent bytes) const {
    bytes = bytes.within(hull_);
    if (bytes.empty()) return nullptr;
    for (auto at = ranges_.upper_bound(bytes.begin); at != ranges_.end() && at->second.extent.begin < bytes.end; ++at) {
        if (at->second.treatment != Treatment::frozen) return &at->second;
    }
    return nullptr;
}

}  // namespace tidemark::kernel
