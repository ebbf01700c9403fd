#include "outputd/commit/bucket.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace tidemark::outputd {
namespace {

void insertion_sort(std::span<RecordRef> entries) {
    for (std::size_t next = 1; next < entries.size(); ++next) {
        for (std::size_t at = next; at != 0 && entries[at] < entries[at - 1]; --at) {
            std::swap(entries[at], entries[at - 1]);
        }
    }
}

}  // namespace

// Leaves out what was removed, and half of the new memory free.
void Bucket::make_room(std::size_t size) {
    constexpr std::size_t least = 512;
    std::size_t kept = 0;
    for (const RecordRef& entry : entries_) kept += footprint(*entry.record);
    const std::size_t capacity = std::bit_ceil(std::max({2 * kept, kept + size, least}));
    const auto old = std::exchange(bytes_, std::make_unique_for_overwrite<std::byte[]>(capacity));
    capacity_ = capacity;
    used_ = 0;
    lps_.clear();
    for (RecordRef& entry : entries_) {
        entry.record = copy(*entry.record);
        lps_.add(entry.lp);
    }
}

Sequence Sorter::sorted(std::span<const RecordRef> entries) {
    if (const Sequence result = sorted_if_even(entries); !result.empty()) return result;
    const std::span result(sorted_.data(), entries.size());
    std::ranges::copy(entries, result.begin());
    std::sort(result.begin(), result.end());
    return result;
}

// Counts the entries into slots by time. That leaves few out of order, and so few branches that cannot be predicted.
Sequence Sorter::sorted_if_even(std::span<const RecordRef> entries) {
    constexpr std::size_t slots_per_entry = 2;
    constexpr std::uint32_t crowded_slot = 24;
    double earliest = HUGE_VAL;
    double latest = -HUGE_VAL;
    for (const RecordRef& entry : entries) {
        earliest = std::min(earliest, entry.time);
        latest = std::max(latest, entry.time);
    }
    const std::size_t slots = slots_per_entry * entries.size();
    const double slots_per_unit = static_cast<double>(slots) / (latest - earliest);
    const auto slot_of = [&](const RecordRef& entry) {
        return static_cast<std::size_t>(static_cast<std::int64_t>((entry.time - earliest) * slots_per_unit));
    };
    if (sorted_.size() < entries.size()) sorted_.resize(entries.size());
    const std::span result(sorted_.data(), entries.size());

    if (!std::isnormal(slots_per_unit)) return {};
    places_.assign(slots + 1, 0);
    std::uint32_t fullest = 0;
    for (const RecordRef& entry : entries) fullest = std::max(fullest, ++places_[slot_of(entry)]);
    if (fullest >= crowded_slot) return {};
    std::uint32_t before = 0;
    for (std::uint32_t& place : places_) before += std::exchange(place, before);
    for (const RecordRef& entry : entries) result[places_[slot_of(entry)]++] = entry;
    insertion_sort(result);
    return result;
}

}  // namespace tidemark::outputd
