// The pending events of all workers while they are at rest, for SequentialExecutor.
#pragma once

#include "kernel/cluster/cluster.h"
#include "kernel/execution/alone_scope.h"
#include "kernel/time_warp/worker_pool.h"

namespace tidemark::kernel {

class PoolAgenda {
public:
    struct Guard : AloneScope {
        Guard(PoolAgenda& agenda, const Key& key, Lp& lp) : AloneScope(key, lp) {
            if (lp.countdown != 0) agenda.worker_pool_.worker_of(key.receiver).hand_over(lp);
        }
    };

    PoolAgenda(const World& world, WorkerPool& worker_pool, Followers* followers)
        : world_(world), worker_pool_(worker_pool), followers_(followers) {
        find_sets();
    }

    // Call when the worker pool has been regrouped.
    void find_sets() {
        sets_ = worker_pool_.pending_sets();
        if (followers_ != nullptr) {
            for (Followers::RemoteEvents& remote : followers_->remote_events()) sets_.push_back(&remote.pending);
        }
        only_ = sets_.size() == 1 ? sets_.front() : nullptr;
    }

    PendingSet* earliest() {
        if (only_ != nullptr) return only_;
        PendingSet* best = sets_.front();
        const Event* first = nullptr;
        for (PendingSet* set : sets_) {
            const Event* event = set->peek();
            if (event == nullptr || (first != nullptr && first->key < event->key)) continue;
            first = event;
            best = set;
        }
        return best;
    }
    void post(const Key& key, const Content& content) { set_of(key.receiver).add(key, content); }
    void release(Event* event) { set_of(event->key.receiver).release(event); }
    bool vote(LpId lp) {
        if (worker_pool_.runs(lp)) worker_pool_.worker_of(lp).count_undecided(-1);
        while (decided_ != world_.lps && world_[LpId{decided_}].can_end) ++decided_;
        return decided_ == world_.lps;
    }
    // No worker of any rank will speculate again.
    void give_memory_back() {
        worker_pool_.give_memory_back();
        if (followers_ != nullptr) followers_->retire();
    }

private:
    PendingSet& set_of(LpId lp) {
        if (only_ != nullptr) return *only_;
        return worker_pool_.runs(lp) ? worker_pool_.worker_of(lp).pending() : followers_->remote_events_of(lp).pending;
    }

    const World& world_;
    WorkerPool& worker_pool_;
    Followers* followers_;
    std::vector<PendingSet*> sets_;
    PendingSet* only_ = nullptr;  // if there is no other
    std::uint32_t decided_ = 0;   // The LPs before this one can end. At rest, no vote can be undone.
};

}  // namespace tidemark::kernel
