#include "kernel/globals/ledger.h"

namespace tidemark::kernel {

void Ledger::add_ordered(const Key& key, std::span<const Change> changes) {
    if (changes.empty()) return;
    entries_.push_back({key, static_cast<std::uint32_t>(changes_.size()), static_cast<std::uint32_t>(changes.size())});
    for (const Change& change : changes) changes_.push_back(change);
    // Events commit nearly in order, so a short way back is usually enough to keep the entries sorted.
    constexpr std::size_t short_way = 32;
    if (sorted_ + 1 != entries_.size()) return;
    std::size_t at = sorted_;
    for (; at != 0 && key < entries_[at - 1].key; --at) {
        if (sorted_ - at == short_way) return;
    }
    std::rotate(entries_.begin() + static_cast<std::ptrdiff_t>(at), entries_.end() - 1, entries_.end());
    ++sorted_;
}

void Ledger::sort_newest() {
    const auto newest = entries_.begin() + static_cast<std::ptrdiff_t>(std::exchange(sorted_, entries_.size()));
    if (newest == entries_.end()) return;
    std::ranges::sort(newest, entries_.end(), {}, &Entry::key);
    const auto overlap = std::ranges::upper_bound(entries_.begin(), newest, newest->key, {}, &Entry::key);
    std::ranges::inplace_merge(overlap, newest, entries_.end(), {}, &Entry::key);
}

void Ledger::apply(std::span<Ledger* const> ledgers) {
    struct Run {
        std::span<const Entry> left;
        const Change* changes;
    };
    const auto later = [](const Run& a, const Run& b) { return a.left.front().key > b.left.front().key; };
    std::vector<Run> runs;
    for (Ledger* ledger : ledgers) {
        for (const auto& item : ledger->unordered_) item.second.apply();
        ledger->sort_newest();
        if (!ledger->entries_.empty()) runs.push_back({ledger->entries_, ledger->changes_.data()});
    }
    std::ranges::make_heap(runs, later);
    while (!runs.empty()) {
        std::ranges::pop_heap(runs, later);
        Run& run = runs.back();
        for (const Change& change : std::span(run.changes + run.left.front().first, run.left.front().count))
            change.apply();
        run.left = run.left.subspan(1);
        run.left.empty() ? runs.pop_back() : static_cast<void>(std::ranges::push_heap(runs, later));
    }
}

void Ledger::clear() {
    unordered_.clear();
    recent_ = {};
    entries_.clear();
    changes_.clear();
    sorted_ = 0;
    rollbacks_.clear();
}

}  // namespace tidemark::kernel
