#include "kernel/globals/write_log.h"

#include "common/unpredictable.h"

namespace tidemark::kernel {

// Events commit nearly in order, so a short way back is usually enough to keep the entries sorted.
void WriteLog::place_newest() {
    constexpr std::size_t short_way = 32;
    if (sorted_ + 1 != entries_.size()) return;
    std::size_t at = sorted_;
    for (; at != 0 && entries_.back().key.is_before(entries_[at - 1].key); --at) {
        if (sorted_ - at == short_way) return;
    }
    std::rotate(entries_.begin() + static_cast<std::ptrdiff_t>(at), entries_.end() - 1, entries_.end());
    ++sorted_;
}

void WriteLog::sort_newest() {
    if (sorted_ == entries_.size()) return;
    std::stable_sort(entries_.begin() + static_cast<std::ptrdiff_t>(sorted_), entries_.end(), earlier);
    merge_newest();
}

// Only where the two overlap, which is seldom far.
void WriteLog::merge_newest() {
    const auto newest = entries_.begin() + static_cast<std::ptrdiff_t>(std::exchange(sorted_, entries_.size()));
    if (newest == entries_.begin() || newest == entries_.end()) return;
    std::inplace_merge(std::upper_bound(entries_.begin(), newest, *newest, earlier), newest,
                       std::lower_bound(newest, entries_.end(), newest[-1], earlier), earlier);
}

void WriteLog::take_ordered(WriteLog& other) {
    sort_newest();
    other.sort_newest();
    entries_.insert(entries_.end(), other.entries_.begin(), other.entries_.end());
    merge_newest();
    other.entries_.clear();
    other.sorted_ = 0;
}

void WriteLog::apply(std::span<WriteLog* const> write_logs) {
    for (const WriteLog* write_log : write_logs) {
        for (const auto& item : write_log->unordered_) item.second.apply();
    }
    apply_ordered(write_logs, Key::never());
}

std::span<const WriteLog::Entry> WriteLog::before(const Key& limit) const {
    return {entries_.begin(), std::partition_point(entries_.begin(), entries_.end(),
                                                   [&](const Entry& entry) { return entry.key.is_before(limit); })};
}

// Two need no heap, nor a branch on which is next.
[[gnu::flatten]] void WriteLog::apply_both(std::span<const Entry> first, std::span<const Entry> second) {
    constexpr std::size_t ahead = 16;
    for_each_merged(first, second, earlier, [](const Entry& next) {
        __builtin_prefetch(&next + ahead);
        next.change.apply();
    });
}

void WriteLog::apply_ordered(std::span<WriteLog* const> write_logs, const Key& limit) {
    using Run = std::span<const Entry>;
    const auto later = [](Run a, Run b) { return b.front().key.is_before(a.front().key); };
    std::vector<Run> runs;
    for (WriteLog* write_log : write_logs) {
        write_log->sort_newest();
        if (const Run run = write_log->before(limit); !run.empty()) runs.push_back(run);
    }
    std::ranges::make_heap(runs, later);
    while (runs.size() > 2) {
        std::ranges::pop_heap(runs, later);
        runs.back().front().change.apply();
        runs.back() = runs.back().subspan(1);
        runs.back().empty() ? runs.pop_back() : static_cast<void>(std::ranges::push_heap(runs, later));
    }
    runs.resize(2);
    apply_both(runs[0], runs[1]);
    for (WriteLog* write_log : write_logs) {
        write_log->entries_.erase(write_log->entries_.begin(),
                                  write_log->entries_.begin() + std::ssize(write_log->before(limit)));
        write_log->sorted_ = write_log->entries_.size();
    }
}

WriteLog::Mark WriteLog::mark() {
    sort_newest();
    return {unordered_, entries_.size()};
}

void WriteLog::rewind(const Mark& mark) {
    unordered_ = mark.unordered;
    recent_ = {};
    entries_.erase(entries_.begin() + static_cast<std::ptrdiff_t>(mark.ordered), entries_.end());
    sorted_ = mark.ordered;
}

void WriteLog::clear() {
    unordered_.clear();
    recent_ = {};
    entries_.clear();
    sorted_ = 0;
    rollbacks_.clear();
    refused_ = {};
}

}  // namespace tidemark::kernel
