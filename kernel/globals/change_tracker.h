// What one worker's steps have done to shared memory, from their handlers until they are committed or undone.
#pragma once

#include <memory>
#include <mutex>

#include "kernel/globals/access_set.h"
#include "kernel/globals/log_applier.h"
#include "kernel/globals/pending_writes.h"
#include "kernel/globals/version_lists.h"
#include "kernel/globals/write_map.h"

namespace tidemark::kernel {

class SharedMemory;

struct Versions {
    std::mutex mutex;  // for a scheduler whose workers have one in common
    VersionLists lists;
};

class ChangeTracker {
public:
    // With no `versions`, every change is logged and every read runs alone.
    void begin_phase(const SharedMemory& sharing, Versions* versions);
    // Null while nothing is versioned.
    Versions* versions() const { return versions_; }

    // The running event's, which is made when it is first wanted.
    AccessSet& access_set(const Key& key);
    // A worker that undoes and commits only its own steps may close their pending writes first, which keeps those out
    // of the AccessSet. `collect_fossils` commits them.
    PendingWrites& pending_writes() { return pending_writes_; }
    // Ends the running event. Null if it left none. A replay never does.
    std::unique_ptr<AccessSet> take_access_set();
    // Each AccessSet comes back by one of these, to any ChangeTracker with the same Versions.
    void commit(std::unique_ptr<AccessSet> access_set);
    void undo(std::unique_ptr<AccessSet> access_set);

    void receive(const Key& key, const Content& notice);
    // The key of a step that must be undone, because a value that it read has changed.
    std::optional<Key> take_stale() { return versions_ == nullptr ? std::nullopt : find_stale(); }
    // Call once the steps before `gvt` are committed.
    void collect_fossils(const Key& gvt);
    // After it, for a worker that closes its pending writes. `worker` is its index.
    void hand_in(LogApplier& log_applier, std::size_t worker);
    // For a summed `int`: no more than this worker's events up to any key from GVT on have added to it in this phase.
    std::int64_t least_net_increments(Address count) const {
        return commits_in_order_ ? write_log_.sum_at(count) - static_cast<std::int64_t>(pending_writes_.size())
                                 : INT32_MIN;
    }
    bool wants_pause() const { return write_log_.ordered_changes() + pending_writes_.size() >= write_log_limit_; }

    // When all are at rest. The final versions go into the write log of one ChangeTracker of the run.
    void settle(const Key& gvt, bool keeps_versions);
    WriteLog& write_log() { return write_log_; }

private:
    void recycle(std::unique_ptr<AccessSet> access_set);
    std::optional<Key> find_stale();

    PendingWrites pending_writes_;
    const WriteMap* write_map_ = nullptr;
    Versions* versions_ = nullptr;
    std::unique_ptr<AccessSet> access_set_;
    std::vector<std::unique_ptr<AccessSet>> spare_access_sets_;
    WriteLog write_log_;
    std::size_t write_log_limit_ = SIZE_MAX;
    bool hands_in_ = false;
    bool commits_in_order_ = false;  // All its uncommitted sums are pending writes.
    unsigned rounds_ = 0;
};

}  // namespace tidemark::kernel
