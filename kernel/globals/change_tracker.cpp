#include "kernel/globals/change_tracker.h"

#include "kernel/globals/sharing.h"

namespace tidemark::kernel {

void ChangeTracker::begin_turn(const Sharing& sharing, Versions* versions) {
    chart_ = &sharing.chart();
    versions_ = chart_->has_versions() ? versions : nullptr;
    ledger_limit_ = sharing.ledger_limit();
    hands_in_ = sharing.may_change_meanwhile();
}

Trace& ChangeTracker::trace(const Key& key) {
    if (trace_) return *trace_;
    if (spare_traces_.empty()) spare_traces_.push_back(std::make_unique<Trace>());
    trace_ = std::move(spare_traces_.back());
    spare_traces_.pop_back();
    trace_->key = key;
    return *trace_;
}

std::unique_ptr<Trace> ChangeTracker::take_trace() {
    drafts_.take_open([this](const Drafts::Draft& open) {
        const LibraryScope scope;
        Trace& mine = trace(open.key);
        (open.kind == Drafts::Kind::summed ? mine.summed : mine.logged).push_back(open.change);
    });
    return std::move(trace_);
}

void ChangeTracker::commit(std::unique_ptr<Trace> trace) {
    for (const Change& change : trace->summed) ledger_.add_unordered(change);
    for (const Change& change : trace->logged) ledger_.add_ordered(trace->key, change);
    recycle(std::move(trace));
}

void ChangeTracker::undo(std::unique_ptr<Trace> trace) {
    if (versions_ != nullptr) {
        const std::scoped_lock lock(versions_->mutex);
        for (const Address word : trace->read) versions_->replica.retract(trace->key, word);
        for (const Change& change : trace->versioned) versions_->replica.retract(trace->key, word_of(change.address));
    }
    recycle(std::move(trace));
}

void ChangeTracker::recycle(std::unique_ptr<Trace> trace) {
    constexpr std::size_t most_spare = 8192;  // Under the shared scheduler, one worker may get another's.
    if (spare_traces_.size() == most_spare) return;
    trace->summed.clear();
    trace->logged.clear();
    trace->versioned.clear();
    trace->read.clear();
    trace->announced = false;
    spare_traces_.push_back(std::move(trace));
}

void ChangeTracker::receive(const Key& key, const Content& notice) {
    const std::scoped_lock lock(versions_->mutex);
    for (const Change& change : std::span(static_cast<const Change*>(notice.payload), notice.size / sizeof(Change))) {
        Notice{notice.type} == Notice::write ? versions_->replica.write(key, change)
                                             : versions_->replica.retract(key, word_of(change.address));
    }
}

std::optional<Key> ChangeTracker::find_stale() {
    const std::scoped_lock lock(versions_->mutex);
    const std::optional<Replica::Reader> reader = versions_->replica.take_stale();
    if (!reader) return std::nullopt;
    ledger_.count_rollback(chart_->first_in(reader->bytes)->name);
    return reader->key;
}

void ChangeTracker::collect_fossils(const Key& gvt) {
    drafts_.commit_before(gvt, ledger_);
    ledger_.sort_newest();
    if (versions_ == nullptr) return;
    const std::scoped_lock lock(versions_->mutex);
    versions_->replica.prune(gvt);
}

// Even with nothing to hand in, it must now and then say how far it has come.
void ChangeTracker::hand_in(Bookkeeper& bookkeeper, std::size_t worker) {
    constexpr unsigned most_rounds = 8;
    if (!hands_in_ || (ledger_.ordered_changes() < Bookkeeper::batch && ++rounds_ % most_rounds != 0)) return;
    bookkeeper.hand_in(worker, ledger_, drafts_.frontier());
}

void ChangeTracker::settle(const Key& gvt, bool keeps_versions) {
    if (versions_ == nullptr) return;
    versions_->replica.prune(gvt);
    versions_->replica.take_results([&](const Change& result) {
        if (keeps_versions) ledger_.add_unordered(result);
    });
}

}  // namespace tidemark::kernel
