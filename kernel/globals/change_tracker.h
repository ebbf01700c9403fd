// What one worker's steps have done to shared memory, from their handlers until they are committed or undone.
#pragma once

#include <memory>
#include <mutex>

#include "kernel/globals/bookkeeper.h"
#include "kernel/globals/chart.h"
#include "kernel/globals/drafts.h"
#include "kernel/globals/replica.h"
#include "kernel/globals/trace.h"

namespace tidemark::kernel {

class Sharing;

struct Versions {
    std::mutex mutex;  // for a scheduler whose workers have one in common
    Replica replica;
};

class ChangeTracker {
public:
    // With no `versions`, every change is logged and every read runs alone.
    void begin_turn(const Sharing& sharing, Versions* versions);
    // Null while nothing is versioned.
    Versions* versions() const { return versions_; }

    // The running event's, which is made when it is first wanted.
    Trace& trace(const Key& key);
    // A worker that undoes and commits only its own steps may close their drafts first, which keeps those out of the
    // Trace. `collect_fossils` commits them.
    Drafts& drafts() { return drafts_; }
    // Ends the running event. Null if it left none. A replay never does.
    std::unique_ptr<Trace> take_trace();
    // Each Trace comes back by one of these, to any ChangeTracker with the same Versions.
    void commit(std::unique_ptr<Trace> trace);
    void undo(std::unique_ptr<Trace> trace);

    void receive(const Key& key, const Content& notice);
    // The key of a step that must be undone, because a value that it read has changed.
    std::optional<Key> take_stale() { return versions_ == nullptr ? std::nullopt : find_stale(); }
    // Call once the steps before `gvt` are committed.
    void collect_fossils(const Key& gvt);
    // After it, for a worker that closes its drafts. `worker` is its index.
    void hand_in(Bookkeeper& bookkeeper, std::size_t worker);
    bool wants_pause() const { return ledger_.ordered_changes() + drafts_.size() >= ledger_limit_; }

    // When all are at rest. The final versions go into the ledger of one ChangeTracker of the run.
    void settle(const Key& gvt, bool keeps_versions);
    Ledger& ledger() { return ledger_; }

private:
    void recycle(std::unique_ptr<Trace> trace);
    std::optional<Key> find_stale();

    Drafts drafts_;
    const Chart* chart_ = nullptr;
    Versions* versions_ = nullptr;
    std::unique_ptr<Trace> trace_;
    std::vector<std::unique_ptr<Trace>> spare_traces_;
    Ledger ledger_;
    std::size_t ledger_limit_ = SIZE_MAX;
    bool hands_in_ = false;
    unsigned rounds_ = 0;
};

}  // namespace tidemark::kernel
