// One worker's committed writes to shared memory, until they are applied to real memory.
#pragma once

#include <array>
#include <map>
#include <span>
#include <unordered_map>
#include <vector>

#include "common/processor.h"
#include "common/ring.h"
#include "kernel/base/change.h"
#include "kernel/events/event.h"

namespace tidemark::kernel {

class WriteLog {
public:
    // What it held at some point. All ordered changes that come later must have later keys.
    struct Mark {
        std::unordered_map<Address, Change> unordered;
        std::size_t ordered = 0;
    };

    WriteLog() = default;
    WriteLog(const WriteLog&) = delete;
    WriteLog& operator=(const WriteLog&) = delete;

    // For bytes whose changes all commute, or that only this one touches.
    void add_unordered(const Change& change) {
        Change*& sum = recent_.at(change.address / sizeof(int) % recent_.size());
        if (sum == nullptr || sum->address != change.address) {
            const auto [found, is_new] = unordered_.try_emplace(change.address, change);
            sum = &found->second;
            if (is_new) return;
        }
        sum->operand = change.on_value(sum->operand);
    }
    // Those of one event keep their order.
    void add_ordered(const Key& key, const Change& change) {
        constexpr std::size_t ahead = 8;
        prefetch_to_write(entries_.data() + entries_.size() + ahead);
        const bool in_order = sorted_ == entries_.size() && (sorted_ == 0 || !key.is_before(entries_.back().key));
        entries_.push_back({key, change});
        in_order ? static_cast<void>(++sorted_) : place_newest();
    }
    // Moves another's ordered changes here.
    void take_ordered(WriteLog& other);
    // Sorts what was added since the last call. That is cheapest while it is in the cache.
    void sort_newest();
    void count_rollback(const char* variable) { ++rollbacks_[variable]; }
    // An event was abandoned because these bytes are reserved for actions.
    void note_refused(Extent bytes) { refused_ = bytes; }

    Extent refused() const { return refused_; }
    // Of an `int` that has only been added to.
    std::int64_t sum_at(Address address) const {
        const auto found = unordered_.find(address);
        return found == unordered_.end() ? 0 : static_cast<std::int32_t>(found->second.operand);
    }
    std::size_t ordered_changes() const { return entries_.size(); }
    const std::map<const char*, std::uint64_t>& rollbacks() const { return rollbacks_; }

    // Changes real memory, in the order of the keys.
    static void apply(std::span<WriteLog* const> write_logs);
    // The same for only the ordered changes before `limit`, which it removes.
    static void apply_ordered(std::span<WriteLog* const> write_logs, const Key& limit);
    Mark mark();
    void rewind(const Mark& mark);
    // Keeps the buffers.
    void clear();

    // For another rank, which only applies it.
    static auto fields(auto& self) { return std::tie(self.entries_, self.unordered_, self.rollbacks_, self.refused_); }

private:
    struct Entry {
        Key key;
        Change change;
    };

    static constexpr auto earlier = [](const Entry& a, const Entry& b) { return a.key.is_before(b.key); };

    void place_newest();
    void merge_newest();
    static void apply_both(std::span<const Entry> first, std::span<const Entry> second);
    std::span<const Entry> before(const Key& limit) const;

    std::unordered_map<Address, Change> unordered_;
    std::array<Change*, 32> recent_{};  // in `unordered_`
    std::vector<Entry> entries_;
    std::size_t sorted_ = 0;
    std::map<const char*, std::uint64_t> rollbacks_;
    Extent refused_;
};

}  // namespace tidemark::kernel
