// Which shared memory events keep writing, and how each part is treated while they speculate. It learns from the
// events that run alone, and does not change while any other runs.
#pragma once

#include <array>
#include <functional>
#include <map>

#include "kernel/globals/load_filter.h"
#include "kernel/program/symbols.h"

namespace tidemark::kernel {

enum class Treatment : std::uint8_t {
    frozen,     // Read in place. A write runs alone. This is also all memory that is not on the write map.
    summed,     // One kind of update that commutes, in any order. All else runs alone.
    logged,     // Writes and updates are applied at rest, in the order of their keys. A read runs alone.
    adopted,    // Each word is the state of the LP that WordOwners names. Another LP's use of it runs alone.
    versioned,  // in VersionLists
    reserved,   // Actions use it in place, while events speculate. Any use by an event runs alone.
};

class WriteMap {
public:
    struct Range {
        Extent extent;
        const char* name;
        Treatment treatment = Treatment::frozen;
        Operation operation = Operation::set;  // of all its changes so far, or else `set`
        std::size_t size = 0;                  // the same
        std::uint64_t written_at = 0;
        std::uint64_t read_at = 0;
        std::uint64_t contested_at = 0;  // when an LP last used another's adopted word
        bool is_contested = false;       // That has recurred, so it is not adopted again.
        bool recurs = false;             // It has been written twice within the write map's memory.
        bool is_static = false;          // It lies in a static variable, so it is always there, and no event's own.

        bool allows(Extent bytes, Operation wanted) const {
            if (treatment != Treatment::summed)
                return treatment != Treatment::frozen && treatment != Treatment::reserved;
            return wanted == operation && bytes.size() == size && bytes.is_aligned();
        }
    };

    // A part of memory that has one treatment. `range` is null if that is `frozen`.
    struct Span {
        Extent extent;
        const Range* range = nullptr;
    };

    // Remembers the spans that it has looked up. Assign it anew when the write map has changed.
    class Cursor {
    public:
        Cursor() = default;
        explicit Cursor(const WriteMap& write_map) : write_map_(&write_map) {}

        const Span& at(Address address) {
            Span& span = spans_[address / sizeof(int) % spans_.size()];
            if (!span.extent.contains(address)) [[unlikely]] {
                span = write_map_->span_at(address);
            }
            return span;
        }
        // The range that holds all of these bytes, or null.
        const Range* holding(Extent bytes) {
            const Span& span = at(bytes.begin);
            return bytes.end <= span.extent.end ? span.range : nullptr;
        }
        bool is_frozen(Extent bytes) {
            const Span& span = at(bytes.begin);
            return span.range == nullptr && (bytes.end <= span.extent.end || write_map_->first_in(bytes) == nullptr);
        }

    private:
        const WriteMap* write_map_ = nullptr;
        std::array<Span, 64> spans_{};
    };

    // What happens twice within `memory` events is expected to go on. So is an update, until the memory is read.
    explicit WriteMap(std::uint64_t memory, bool may_adopt = false) : memory_(memory), may_adopt_(may_adopt) {}
    // One that knows only what is adopted.
    WriteMap with_only_adopted() const;

    // `now` counts events, from 1. These give the name of a range that did not allow the access, or null.
    const char* note_write(Extent bytes, Operation operation, std::uint64_t now, const std::function<Area()>& area);
    const char* note_read(Extent bytes, std::uint64_t now);
    // An LP has used adopted bytes that are another's. If that recurs, they are learnt anew as plain shared memory.
    const char* note_contest(Extent bytes, Operation operation, std::uint64_t now);
    // Before any event, for memory that is expected to be the LPs' own.
    void adopt(const Area& area);
    std::vector<Extent> adopted() const;

    // False if events write some of these bytes.
    bool reserve(Extent bytes, const char* name);
    // Freezes those of these bytes that are reserved.
    void unreserve(Extent bytes);
    // Whether it has ever had any.
    bool has_reserved() const { return has_reserved_; }
    const Range* first_reserved_in(Extent bytes) const;
    // As the next, but it passes over reserved ranges.
    const Range* first_written_in(Extent bytes) const;

    // The first range that is not frozen, and overlaps these bytes. Null if there is none.
    const Range* first_in(Extent bytes) const;
    // Covers all such ranges.
    Extent hull() const { return hull_; }
    contract::LoadFilter load_filter() const { return load_filter_.view(); }
    bool has_versions() const { return has_versions_; }

private:
    using Ranges = std::map<Address, Range>;  // by their ends

    Span span_at(Address address) const;
    Range& merge(Range range);
    void treat(Range& range, Treatment treatment);
    void cut_out(const Range& range, Extent bytes);
    bool is_recent(std::uint64_t then, std::uint64_t now) const { return then != 0 && now - then - 1 < memory_; }

    std::uint64_t memory_;
    bool may_adopt_;
    unsigned cuts_ = 0;  // out of adopted ranges
    Ranges ranges_;
    Extent hull_;
    LoadFilter load_filter_;
    bool has_versions_ = false;
    bool has_reserved_ = false;
};

}  // namespace tidemark::kernel
