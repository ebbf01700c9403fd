// The bound scheduler: Time Warp, in which each worker runs the events of its own LPs, lowest key first.
//
// A step's `scheduler_flag` says that it was sampled, and its `scheduler_word` is its place in the History.
#include "common/uninterrupted.h"
#include "kernel/execution/watchdog.h"
#include "kernel/gvt/votes.h"
#include "kernel/schedulers/pause_delay.h"
#include "kernel/time_warp/history.h"
#include "kernel/time_warp/optimistic_worker.h"
#include "kernel/time_warp/scheduler.h"

namespace tidemark::kernel {
namespace {

class alignas(no_false_sharing) BoundWorker final : public OptimisticWorker<BoundWorker> {
public:
    explicit BoundWorker(const WorkerContext& context) : OptimisticWorker(context, Pool::Users::one_thread) {}

    void come_to_rest(const Key& gvt) override;
    Versions* versions() override { return &versions_; }
    void count_undecided(int change) override { votes_.count_undecided(change); }
    PendingSet& pending() override { return pending_; }

private:
    friend OptimisticWorker;

    std::size_t run_events();
    void after_rollback() { undo_cancelled(); }
    void keep(Step* step, Lp& /*lp*/) { history_.add(step); }
    static void sampled(Step* step, double /*nanoseconds*/) { step->scheduler_flag = true; }
    void advance_to(const GvtDecision& decision);
    void idle() { context().log_applier.catch_up(); }
    void receive();
    std::size_t run_batch();
    bool make_room_for(const Event& event);
    void undo_from(const Key& key);
    void undo_cancelled();
    void commit_before(const Key& gvt);
    Report report();
    double lead_seconds() const { return seconds_for(history_.size()); }
    bool must_wait(const Event& event) const { return &event == blocked_ || event.key.time >= phase().horizon; }

    void post(LpId receiver, double time, Tiebreak rest, Content content) override;
    void undone(Step* step) override;
    void voted(const Step* step) override { votes_.cast(step->event->key); }
    void cancel(Event* event) override;
    void announce(const Key& key, const Content& notice) override;
    void versions_written() override { undo_cancelled(); }

    PendingSet pending_{pool()};
    History history_;
    const MemoryLimit& memory_ = world().memory();
    PauseDelay pause_delay_;
    Votes votes_;
    const Event* blocked_ = nullptr;  // a pending event that must run alone, unless something earlier changes its LP
    std::uint64_t batches_ = 0;
    std::vector<Event*> cancelled_;  // events that have run, and must be undone
    std::size_t newly_cancelled_ = 0;
    Versions versions_;
};

std::size_t BoundWorker::run_events() {
    receive();
    const std::size_t ran = run_batch();
    mailbox().flush();
    return ran;
}

void BoundWorker::advance_to(const GvtDecision& decision) {
    const std::size_t held = history_.size();
    commit_before(decision.gvt);
    optimism().observe(counts().events_committed, waste(), held);
    if (decision.pause_is_delayed)
        optimism().restrain(pause_delay_.follow(phase_seconds(), lead_seconds(), event_nanoseconds() * 1e-9));
}

void BoundWorker::come_to_rest(const Key& gvt) {
    receive();
    commit_before(gvt);
    release_fossils();
    if (blocked_ != nullptr && blocked_->key == gvt && alone_because() == Watchdog::reason) Watchdog::be_more_patient();
    blocked_ = nullptr;
    pause_delay_ = {};
    optimism().restrain(SIZE_MAX);
    mailbox().take_earliest_sent();
}

void BoundWorker::receive() {
    const auto unblock = [this](const Key& key) {
        if (blocked_ != nullptr && key <= blocked_->key) blocked_ = nullptr;
    };
    bool heard = false;
    mailbox().receive(
        [&](const Key& key, const Content& content) {
            unblock(key);
            return pending_.add(key, content);
        },
        [&](Event* event) {
            unblock(event->key);
            cancel(event);
            undo_cancelled();
        },
        [&](const Key& key, const Content& notice) {
            unblock(key);
            changes().receive(key, notice);
            heard = true;
        });
    if (heard) undo_cancelled();
}

std::size_t BoundWorker::run_batch() {
    constexpr std::uint64_t batches_per_timing = 16;
    const bool timing = batches_ % batches_per_timing == 0 || batches_ < 4 * batches_per_timing;
    const auto start = timing ? Clock::now() : Clock::time_point{};
    const std::size_t batch = optimism().batch(event_nanoseconds());
    std::size_t ran = 0;
    const Event* abandoned = guarded([&] {
        for (; ran < batch; ++ran) {
            Event* event = pending_.peek();
            if (event == nullptr || must_wait(*event) || memory_.is_short()) return;
            if (optimism().is_full(history_.size(), uncommitted_bytes()) && !make_room_for(*event)) return;
            pending_.pop();
            prefetch_for_steps(pending_);
            process(event, world()[event->key.receiver]);
        }
    });
    if (abandoned != nullptr) {
        blocked_ = abandoned;
        undo_cancelled();
    }
    if (ran == 0) return 0;
    ++batches_;
    if (timing)
        observe_event_cost(std::chrono::duration<double, std::nano>(Clock::now() - start).count() /
                           static_cast<double>(ran));
    return ran;
}

// The event that holds GVT back always gets its turn: either it is a straggler, or the steps before it soon commit.
bool BoundWorker::make_room_for(const Event& event) {
    if (!history_.has_step_from(event.key)) return false;
    if (optimism().is_overfull(history_.size(), uncommitted_bytes())) {
        undo_from(event.key);
        pending_.peek();  // The same event, but it may have moved.
    }
    return true;
}

void BoundWorker::undo_from(const Key& key) {
    history_.for_each_from(key, [&](const Step* step) { undo(world()[step->event->key.receiver], key); });
    undo_cancelled();
    mailbox().flush();
}

void BoundWorker::undone(Step* step) {
    history_.remove(step);
    if (step->voted) votes_.withdraw(step->event->key);
    if (step->scheduler_flag) sampler().forget(step->event->key);
    pending_.push(step->event);
}

void BoundWorker::cancel(Event* event) {
    event->cancelled = true;
    ++newly_cancelled_;
    if (event->step != nullptr) cancelled_.push_back(event);
}

// And the stale readers of shared memory. A list, not recursion, because a cascade can be as long as the history.
void BoundWorker::undo_cancelled() {
    for (;;) {
        while (!cancelled_.empty()) {
            const Event* event = cancelled_.back();
            cancelled_.pop_back();
            if (event->step != nullptr) undo(world()[event->key.receiver], event->key);
        }
        const std::optional<Key> stale = changes().take_stale();
        if (!stale) break;
        undo(world()[stale->receiver], *stale);
    }
    for (; newly_cancelled_ != 0; --newly_cancelled_) pending_.note_cancelled();
}

void BoundWorker::commit_before(const Key& gvt) {
    commit_all(history_.take_before(gvt));
    release_excess_fossils();
    votes_.commit_before(gvt);
    changes().collect_fossils(gvt);
    changes().hand_in(context().log_applier, context().index);
    tidemark_commit_before(gvt.time, gvt.depth, index_of(gvt.receiver));
    show_progress();
}

Report BoundWorker::report() {
    const Event* next = pending_.peek();
    const Key earliest_sent = mailbox().take_earliest_sent();
    const bool next_is_earliest = next != nullptr && next->key <= earliest_sent;
    const double elapsed = phase_seconds();
    return {.earliest = next_is_earliest ? next->key : earliest_sent,
            .blocked = next_is_earliest && must_wait(*next),
            .pause = must_pause(),
            .last_vote = votes_.last(),
            .pause_soon = changes().wants_pause() || is_phase_over(elapsed, lead_seconds()),
            .wants_delay = pause_delay_.wants_delay(elapsed, lead_seconds())};
}

void BoundWorker::announce(const Key& key, const Content& notice) {
    const Binding& binding = context().binding;
    for (std::uint32_t rank = 0; rank < binding.ranks(); ++rank) {
        const std::uint32_t first = binding.workers_of(rank).first;
        for (std::uint32_t worker = first; worker < first + binding.active()[rank]; ++worker) {
            if (worker != number()) mailbox().send_notice(worker, key, notice);
        }
    }
}

[[gnu::flatten]] void BoundWorker::post(LpId receiver, double time, Tiebreak rest, Content content) {
    if (replaying()) return;
    const Uninterrupted whole;
    const std::uint32_t worker = worker_of(receiver);
    if (worker != number()) delays().add(time - now());
    note(worker == number() ? Effect(pending_.add(Key::of(receiver, time, rest), content))
                            : Effect(mailbox().send(worker, Key::of(receiver, time, rest), content)),
         sizeof(Event) + content.size);
}

}  // namespace

constinit const Scheduler bound_scheduler{
    .name = "bound", .make_workers = make_workers<BoundWorker>, .gains_from_rebinding = true};
TIDEMARK_REGISTER_SCHEDULER(bound_scheduler);
constinit const Scheduler single_thread{.name = "single", .make_workers = make_workers<BoundWorker>};

}  // namespace tidemark::kernel
