#include "kernel/globals/write_map.h"

#include "kernel/globals/word_owners.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {
namespace {

// Ranges are exact, so that the settings beside a counter are still read in place. Past this many, it is an array.
constexpr std::size_t most_ranges_in_area = 24;

bool is_in_whole_grains(Extent bytes) { return (bytes.begin | bytes.end) % WordOwners::grain == 0; }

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
        range.is_contested |= part.is_contested;
    }
    return ranges_.emplace(range.extent.end, range).first->second;
}

void WriteMap::treat(Range& range, Treatment treatment) {
    const bool can_adopt = may_adopt_ && !range.is_contested && is_in_whole_grains(range.extent) &&
                           !Region::contains(bytes_at(range.extent.begin));
    range.treatment = std::max(range.treatment, treatment);
    if (range.treatment == Treatment::adopted && !can_adopt) range.treatment = Treatment::versioned;
    hull_ = hull_.joined(range.extent);
    load_filter_.mark(range.extent);
    has_versions_ |= range.treatment == Treatment::versioned;
}

const char* WriteMap::note_read(Extent bytes, std::uint64_t now) {
    const char* name = nullptr;
    for (auto at = ranges_.upper_bound(bytes.begin); at != ranges_.end() && at->second.extent.begin < bytes.end; ++at) {
        Range& range = at->second;
        if (range.treatment == Treatment::frozen || range.treatment >= Treatment::adopted) continue;
        const bool read_again = is_recent(std::exchange(range.read_at, now), now);
        if (!range.recurs) range.treatment = Treatment::frozen;
        if (range.recurs && read_again) treat(range, Treatment::adopted);
        name = range.name;
    }
    return name;
}

// Past a few such places it is no LP's own array, with a counter or two beside it.
const char* WriteMap::note_contest(Extent bytes, Operation operation, std::uint64_t now) {
    constexpr unsigned most_cuts = 64;
    const auto found = ranges_.upper_bound(bytes.begin);
    if (found == ranges_.end() || found->second.treatment != Treatment::adopted) return nullptr;
    Range& range = found->second;
    const char* name = range.name;
    if (!is_recent(std::exchange(range.contested_at, now), now)) return name;
    bytes = bytes.within(range.extent);
    if (bytes.size() == range.extent.size() || bytes.empty() || !is_in_whole_grains(bytes) || ++cuts_ > most_cuts) {
        range.is_contested = true;
        treat(range, Treatment::versioned);
        return name;
    }
    Range part{bytes, name, Treatment::frozen, operation, bytes.size(), now};
    part.is_contested = true;
    part.is_static = range.is_static;
    cut_out(range, bytes);
    ranges_.emplace(bytes.end, part);
    return name;
}

void WriteMap::adopt(const Area& area) {
    if (!is_in_whole_grains(area.extent) || first_in(area.extent) != nullptr) return;
    Range& range = merge({area.extent, area.name});
    range.recurs = true;
    range.is_static = area.is_static;
    treat(range, Treatment::adopted);
}

std::vector<Extent> WriteMap::adopted() const {
    std::vector<Extent> extents;
    for (const auto& [end, range] : ranges_) {
        if (range.treatment == Treatment::adopted) extents.push_back(range.extent);
    }
    return extents;
}

WriteMap WriteMap::with_only_adopted() const {
    WriteMap fresh(memory_, may_adopt_);
    for (const auto& [end, range] : ranges_) {
        if (range.treatment == Treatment::adopted) fresh.treat(fresh.merge(range), Treatment::adopted);
    }
    return fresh;
}

void WriteMap::cut_out(const Range& range, Extent bytes) {
    const Range whole = ranges_.extract(range.extent.end).mapped();
    for (const Extent rest : {Extent{whole.extent.begin, bytes.begin}, Extent{bytes.end, whole.extent.end}}) {
        if (!rest.empty()) ranges_.emplace(rest.end, whole).first->second.extent = rest;
    }
}

bool WriteMap::reserve(Extent bytes, const char* name) {
    if (first_written_in(bytes) != nullptr) return false;
    treat(merge({bytes, name}), Treatment::reserved);
    return has_reserved_ = true;
}

void WriteMap::unreserve(Extent bytes) {
    while (const Range* found = first_reserved_in(bytes)) cut_out(*found, bytes);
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
