#include "kernel/globals/bookkeeper.h"

namespace tidemark::kernel {

void Bookkeeper::expect(std::size_t workers) {
    in_use_.clear();
    for (Book& book : std::span(books_).first(workers)) {
        book.frontier = {};
        in_use_.push_back(&book.ledger);
    }
}

void Bookkeeper::hand_in(std::size_t worker, Ledger& ledger, const Key& frontier) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return;
    Book& book = books_[worker];
    if (book.ledger.ordered_changes() >= backlog) apply();
    if (book.ledger.ordered_changes() >= most) return;
    book.ledger.take_ordered(ledger);
    book.frontier = frontier;
    has_news_.store(true, std::memory_order_relaxed);
}

void Bookkeeper::list_ledgers(std::vector<Ledger*>& ledgers) {
    ledgers.insert(ledgers.end(), in_use_.begin(), in_use_.end());
}

void Bookkeeper::try_to_apply() {
    if (const std::unique_lock lock(mutex_, std::try_to_lock); lock) apply();
}

void Bookkeeper::apply() {
    has_news_.store(false, std::memory_order_relaxed);
    Key limit = Key::never();
    for (const Book& book : std::span(books_).first(in_use_.size())) limit = std::min(limit, book.frontier);
    Ledger::apply_ordered(in_use_, limit);
}

}  // namespace tidemark::kernel
