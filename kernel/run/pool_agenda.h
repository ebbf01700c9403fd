// The pending events of all workers while they are at rest, for SequentialExecutor.
#pragma once

#include "kernel/execution/alone_scope.h"
#include "kernel/run/ranked_run.h"
#include "kernel/time_warp/worker_pool.h"

namespace tidemark::kernel {

class PoolAgenda {
public:
    struct Guard : AloneScope {
        Guard(PoolAgenda& agenda, const Key& key, Lp& lp) : AloneScope(key, lp) {
            if (lp.countdown != 0) agenda.worker_pool_.worker_of(key.receiver).hand_over(lp);
        }
    };

    PoolAgenda(const World& world, WorkerPool& worker_pool, RankedRun* ranked)
        : world_(world), worker_pool_(worker_pool), ranked_(ranked) {
        find_sets();
    }

    // Call when the worker pool has been regrouped.
    void find_sets() {
        sets_ = worker_pool_.pending_sets();
        if (ranked_ != nullptr) sets_.push_back(&ranked_->remote().events());
        if (ranked_ != nullptr) decided_ = 0;
        only_ = sets_.size() == 1 ? sets_.front() : nullptr;
    }

    // Where it watches handlers as on ranks, which a saved run may do on one.
    void show_handlers_to(SharedMemory& shared) { watcher_ = &shared; }
    WorkerPool& worker_pool() const { return worker_pool_; }
    Coordinator* coordinator() const { return ranked_ != nullptr ? &ranked_->coordinator() : nullptr; }

    PendingSet* earliest() { return only_ != nullptr ? only_ : earliest_of_several(); }
    void prepare(LpId lp) {
        if (watcher_ != nullptr) [[unlikely]] {
            prepare_as_on_ranks(lp);
        }
    }
    std::uint32_t call_elsewhere(const Pass& pass, std::uint32_t next, bool& all_answers) {
        return ranked_ != nullptr ? ranked_->call_elsewhere(pass, next, all_answers) : next;
    }
    void post(const Key& key, const Content& content) { set_of(key.receiver).add(key, content); }
    void release(Event* event) { set_of(event->key.receiver).release(event); }
    bool vote(LpId lp) {
        worker_pool_.runs(lp) ? worker_pool_.worker_of(lp).count_undecided(-1) : ranked_->remote().count_vote(lp);
        while (decided_ != world_.lps && (!worker_pool_.runs(LpId{decided_}) || world_[LpId{decided_}].can_end))
            ++decided_;
        return decided_ == world_.lps && (ranked_ == nullptr || ranked_->remote().can_all_end());
    }
    // No worker of any rank will speculate again.
    void give_memory_back() {
        worker_pool_.give_memory_back();
        if (ranked_ != nullptr) ranked_->coordinator().retire();
    }

private:
    void prepare_as_on_ranks(LpId lp) {
        if (ranked_ != nullptr) ranked_->remote().prepare(lp);
        watcher_->begin_handler(world_[lp].state.heap);
    }

    PendingSet* earliest_of_several() {
        for (;;) {
            PendingSet* best = sets_.front();
            const Event* first = nullptr;
            for (PendingSet* set : sets_) {
                const Event* event = set->peek();
                if (event == nullptr || (first != nullptr && first->key < event->key)) continue;
                first = event;
                best = set;
            }
            if (ranked_ == nullptr ||
                !ranked_->remote().borrow_events_before(first != nullptr ? first->key : Key::never()))
                return best;
        }
    }

    PendingSet& set_of(LpId lp) {
        if (only_ != nullptr) return *only_;
        return worker_pool_.runs(lp) ? worker_pool_.worker_of(lp).pending() : ranked_->remote().events();
    }

    const World& world_;
    WorkerPool& worker_pool_;
    RankedRun* ranked_;  // null on one rank
    SharedMemory* watcher_ = nullptr;
    std::vector<PendingSet*> sets_;
    PendingSet* only_ = nullptr;  // if there is no other
    std::uint32_t decided_ = 0;   // This rank's LPs before this one can end. At rest, no vote can be undone.
};

}  // namespace tidemark::kernel
