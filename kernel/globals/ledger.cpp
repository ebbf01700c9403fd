#include "kernel/globals/ledger.h"

namespace tidemark::kernel {

// Events commit nearly in order, so a short way back is usually enough to keep the entries sorted.
void Ledger::place_newest() {
    constexpr std::size_t short_way = 32;
    if (sorted_ + 1 != entries_.size()) return;
    std::size_t at = sorted_;
    for (; at != 0 && entries_.back().key.is_before(entries_[at - 1].key); --at) {
        if (sorted_ - at == short_way) return;
    }
    std::rotate(entries_.begin() + static_cast<std::ptrdiff_t>(at), entries_.end() - 1, entries_.end());
    ++sorted_;
}

void Ledger::sort_newest() {
    const auto newest = entries_.begin() + static_cast<std::ptrdiff_t>(std::exchange(sorted_, entries_.size()));
    if (newest == entries_.end()) return;
    const auto earlier = [](const Entry& a, const Entry& b) { return a.key.is_before(b.key); };
    std::stable_sort(newest, entries_.end(), earlier);
    std::inplace_merge(std::upper_bound(entries_.begin(), newest, *newest, earlier), newest, entries_.end(), earlier);
}

void Ledger::take_ordered(Ledger& other) {
    other.sort_newest();
    const bool follows = entries_.empty() || other.entries_.empty() || entries_.back().key < other.entries_.front().key;
    entries_.insert(entries_.end(), other.entries_.begin(), other.entries_.end());
    follows&& sorted_ + other.sorted_ == entries_.size() ? static_cast<void>(sorted_ = entries_.size()) : sort_newest();
    other.entries_.clear();
    other.sorted_ = 0;
}

void Ledger::apply(std::span<Ledger* const> ledgers) {
    for (const Ledger* ledger : ledgers) {
        for (const auto& item : ledger->unordered_) item.second.apply();
    }
    apply_ordered(ledgers, Key::never());
}

std::span<const Ledger::Entry> Ledger::before(const Key& limit) const {
    return {entries_.begin(), std::partition_point(entries_.begin(), entries_.end(),
                                                   [&](const Entry& entry) { return entry.key.is_before(limit); })};
}

void Ledger::apply_ordered(std::span<Ledger* const> ledgers, const Key& limit) {
    using Run = std::span<const Entry>;
    const auto later = [](Run a, Run b) { return b.front().key.is_before(a.front().key); };
    std::vector<Run> runs;
    for (Ledger* ledger : ledgers) {
        ledger->sort_newest();
        if (const Run run = ledger->before(limit); !run.empty()) runs.push_back(run);
    }
    const auto apply_first = [](Run& run) {
        constexpr std::size_t ahead = 24;
        __builtin_prefetch(run.data() + ahead);
        run.front().change.apply();
        run = run.subspan(1);
    };
    std::ranges::make_heap(runs, later);
    while (runs.size() > 2) {
        std::ranges::pop_heap(runs, later);
        apply_first(runs.back());
        runs.back().empty() ? runs.pop_back() : static_cast<void>(std::ranges::push_heap(runs, later));
    }
    runs.resize(2);  // Two need no heap, nor a branch on which is next.
    while (!runs[0].empty() && !runs[1].empty()) apply_first(runs[later(runs[0], runs[1]) ? 1 : 0]);
    for (Run& run : runs) {
        while (!run.empty()) apply_first(run);
    }
    for (Ledger* ledger : ledgers) {
        ledger->entries_.erase(ledger->entries_.begin(), ledger->entries_.begin() + std::ssize(ledger->before(limit)));
        ledger->sorted_ = ledger->entries_.size();
    }
}

void Ledger::clear() {
    unordered_.clear();
    recent_ = {};
    entries_.clear();
    sorted_ = 0;
    rollbacks_.clear();
}

}  // namespace tidemark::kernel
