// A scheduler that the kernel knows nothing of. Each worker runs its own LPs, one event at a time, and commits after
// every few. It keeps no versions of shared memory.
#include <algorithm>

#include "common/uninterrupted.h"
#include "kernel/gvt/votes.h"
#include "kernel/time_warp/optimistic_worker.h"
#include "kernel/time_warp/scheduler.h"

namespace tidemark::kernel {
namespace {

class ToyWorker final : public OptimisticWorker<ToyWorker> {
public:
    explicit ToyWorker(const WorkerContext& context) : OptimisticWorker(context, Pool::Users::one_thread) {}

    void come_to_rest(const Key& gvt) override {
        receive();
        advance_to({.gvt = gvt});
        abandoned_.reset();
        mailbox().take_earliest_sent();
    }
    Versions* versions() override { return nullptr; }
    void count_undecided(int change) override { votes_.count_undecided(change); }
    PendingSet& pending() override { return pending_; }

private:
    friend OptimisticWorker;

    bool is_blocked(const Key& key) const { return key == abandoned_ || key.time >= phase().horizon; }

    std::size_t run_events() {
        constexpr std::size_t window = 32;
        receive();
        Event* event = pending_.peek();
        const bool runs = event != nullptr && !is_blocked(event->key) &&
                          (steps_.size() < window || event->key < steps_.back()->event->key);
        if (runs) {
            pending_.pop();
            if (guarded([&] { process(event, world()[event->key.receiver]); }) != nullptr) abandoned_ = event->key;
            after_rollback();
        }
        mailbox().flush();
        return runs ? 1 : 0;
    }

    void receive() {
        mailbox().receive([&](const Key& key, const Content& content) { return pending_.add(key, content); },
                          [&](Event* event) { cancel(event), after_rollback(); });
    }

    // In the order of their keys.
    void keep(Step* step, Lp& /*lp*/) {
        const auto key_of = [](const Step* one) { return one->event->key; };
        steps_.insert(std::ranges::upper_bound(steps_, step->event->key, {}, key_of), step);
    }

    void after_rollback() {
        const auto is_cancelled = [](const Step* step) { return step->event->cancelled; };
        for (auto step = steps_.begin(); (step = std::ranges::find_if(steps_, is_cancelled)) != steps_.end();)
            undo_since((*step)->event->key);
    }
    void undo_since(const Key key) { undo(world()[key.receiver], key); }

    void undo_from(const Key& key) {
        while (!steps_.empty() && steps_.back()->event->key >= key) undo_since(steps_.back()->event->key);
        mailbox().flush();
    }

    void advance_to(const GvtDecision& decision) {
        const Key& gvt = decision.gvt;
        for (; !steps_.empty() && steps_.front()->event->key < gvt; steps_.pop_front()) commit(steps_.front());
        release_fossils();
        votes_.commit_before(gvt);
        changes().collect_fossils(gvt);
        tidemark_commit_before(gvt.time, gvt.depth, index_of(gvt.receiver));
    }

    Report report() {
        const Key next = pending_.peek() != nullptr ? pending_.peek()->key : Key::never();
        const Key sent = mailbox().take_earliest_sent();
        return {.earliest = std::min(next, sent),
                .blocked = next <= sent && is_blocked(next),
                .pause = must_pause(),
                .last_vote = votes_.last()};
    }

    void post(LpId receiver, double time, Tiebreak rest, Content content) override {
        if (replaying()) return;
        const Uninterrupted whole;
        const Key key = Key::of(receiver, time, rest);
        const std::uint32_t worker = worker_of(receiver);
        note(worker == number() ? Effect(pending_.add(key, content)) : Effect(mailbox().send(worker, key, content)), 0);
    }
    void undone(Step* step) override {
        std::erase(steps_, step);
        if (step->voted) votes_.withdraw(step->event->key);
        pending_.push(step->event);
    }
    void voted(const Step* step) override { votes_.cast(step->event->key); }
    void cancel(Event* event) override { event->cancelled = true; }

    PendingSet pending_{pool()};
    std::deque<Step*> steps_;
    Votes votes_;
    std::optional<Key> abandoned_;
};

constinit const Scheduler toy{"toy", make_workers<ToyWorker>};
TIDEMARK_REGISTER_SCHEDULER(toy);

}  // namespace
}  // namespace tidemark::kernel
