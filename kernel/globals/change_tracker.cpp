#include "kernel/globals/change_tracker.h"

#include "kernel/globals/shared_memory.h"

namespace tidemark::kernel {

void ChangeTracker::begin_phase(const SharedMemory& sharing, Versions* versions) {
    write_map_ = &sharing.write_map();
    versions_ = write_map_->has_versions() ? versions : nullptr;
    write_log_limit_ = sharing.write_log_limit();
    hands_in_ = sharing.may_change_meanwhile();
}

AccessSet& ChangeTracker::access_set(const Key& key) {
    if (access_set_) return *access_set_;
    if (spare_access_sets_.empty()) spare_access_sets_.push_back(std::make_unique<AccessSet>());
    access_set_ = std::move(spare_access_sets_.back());
    spare_access_sets_.pop_back();
    access_set_->key = key;
    return *access_set_;
}

std::unique_ptr<AccessSet> ChangeTracker::take_access_set() {
    pending_writes_.take_open([this](const PendingWrites::PendingWrite& open) {
        const LibraryScope scope;
        AccessSet& mine = access_set(open.key);
        (open.kind == PendingWrites::Kind::summed ? mine.summed : mine.logged).push_back(open.change);
    });
    return std::move(access_set_);
}

void ChangeTracker::commit(std::unique_ptr<AccessSet> access_set) {
    for (const Change& change : access_set->summed) write_log_.add_unordered(change);
    for (const Change& change : access_set->logged) write_log_.add_ordered(access_set->key, change);
    recycle(std::move(access_set));
}

void ChangeTracker::undo(std::unique_ptr<AccessSet> access_set) {
    if (versions_ != nullptr) {
        const std::scoped_lock lock(versions_->mutex);
        for (const Address word : access_set->read) versions_->lists.retract(access_set->key, word);
        for (const Change& change : access_set->versioned)
            versions_->lists.retract(access_set->key, word_of(change.address));
    }
    recycle(std::move(access_set));
}

void ChangeTracker::recycle(std::unique_ptr<AccessSet> access_set) {
    constexpr std::size_t most_spare = 8192;  // Under the shared scheduler, one worker may get another's.
    if (spare_access_sets_.size() == most_spare) return;
    access_set->summed.clear();
    access_set->logged.clear();
    access_set->versioned.clear();
    access_set->read.clear();
    access_set->announced = false;
    spare_access_sets_.push_back(std::move(access_set));
}

void ChangeTracker::receive(const Key& key, const Content& notice) {
    const std::scoped_lock lock(versions_->mutex);
    for (const Change& change : std::span(static_cast<const Change*>(notice.payload), notice.size / sizeof(Change))) {
        Notice{notice.type} == Notice::write ? versions_->lists.write(key, change)
                                             : versions_->lists.retract(key, word_of(change.address));
    }
}

std::optional<Key> ChangeTracker::find_stale() {
    const std::scoped_lock lock(versions_->mutex);
    const std::optional<VersionLists::Reader> reader = versions_->lists.take_stale();
    if (!reader) return std::nullopt;
    write_log_.count_rollback(write_map_->first_in(reader->bytes)->name);
    return reader->key;
}

void ChangeTracker::collect_fossils(const Key& gvt) {
    pending_writes_.commit_before(gvt, write_log_);
    write_log_.sort_newest();
    if (versions_ == nullptr) return;
    const std::scoped_lock lock(versions_->mutex);
    versions_->lists.prune(gvt);
}

// Even with nothing to hand in, it must now and then say how far it has come.
void ChangeTracker::hand_in(LogApplier& log_applier, std::size_t worker) {
    constexpr unsigned most_rounds = 8;
    commits_in_order_ = true;
    if (!hands_in_ || (write_log_.ordered_changes() < LogApplier::batch && ++rounds_ % most_rounds != 0)) return;
    log_applier.hand_in(worker, write_log_, pending_writes_.frontier());
}

void ChangeTracker::settle(const Key& gvt, bool keeps_versions) {
    if (versions_ == nullptr) return;
    versions_->lists.prune(gvt);
    versions_->lists.take_results([&](const Change& result) {
        if (keeps_versions) write_log_.add_unordered(result);
    });
}

}  // namespace tidemark::kernel
