// The bound scheduler: Time Warp, in which each worker runs the events of its own LPs, lowest key first.
#include "common/uninterrupted.h"
#include "kernel/core/history.h"
#include "kernel/core/speculator.h"
#include "kernel/core/watchdog.h"
#include "kernel/gvt/votes.h"
#include "kernel/schedulers/backoff.h"
#include "kernel/schedulers/crew/worker.h"
#include "kernel/schedulers/optimism.h"
#include "kernel/schedulers/wind_down.h"

namespace tidemark::kernel {
namespace {

class alignas(no_false_sharing) BoundWorker final : public Speculator, public Worker {
public:
    explicit BoundWorker(const Seat& seat) : Speculator(seat.world, Pool::Users::one_thread), Worker(seat) {}

    Verdict speculate() override;
    void come_to_rest(const Key& gvt) override;

    Participant& participant() override { return sharer(); }
    Versions* versions() override { return &versions_; }
    void count_undecided(int change) override { votes_.count_undecided(change); }
    void hand_over(Lp& lp) override { end_interval(lp); }
    PendingSet& pending() override { return pending_; }
    const Tally& tally() const override { return counts(); }

private:
    void advance_to(const Verdict& verdict);
    void idle(Backoff& backoff);
    void offer_core();
    void receive();
    std::size_t run_batch();
    void execute(Event* event);
    void run_sampled(Step* step, Lp& lp);
    bool make_room_for(const Event& event);
    void undo_from(const Key& key);
    void undo_cancelled();
    void commit_before(const Key& gvt);
    void report();
    double seconds_for(std::size_t events) const { return static_cast<double>(events) * event_nanoseconds() * 1e-9; }
    double lead_seconds() const { return seconds_for(history_.size()); }
    bool must_wait(const Event& event) const { return &event == blocked_ || event.key.time >= turn().horizon; }

    void post(LpId receiver, double time, Content content) override;
    void undone(Step* step) override;
    void voted(const Step* step) override { votes_.cast(step->event->key); }
    void cancel(Event* event) override;
    void retract(Receipt receipt, const Key& cause) override { mailbox().retract(receipt, cause); }
    void confirm(Receipt receipt) override { mailbox().confirm(receipt); }
    void announce(const Key& key, const Content& notice) override;
    void versions_written() override { undo_cancelled(); }

    PendingSet pending_{pool()};
    History history_;
    Optimism optimism_{world().memory_terms.window};
    const MemoryLimit& memory_ = world().memory();
    WindDown wind_down_;
    Votes votes_;
    Key reported_;
    const Event* blocked_ = nullptr;  // a pending event that must run alone, unless something earlier changes its LP
    std::uint64_t batches_ = 0;
    std::vector<Event*> cancelled_;  // events that have run, and must be undone
    std::size_t newly_cancelled_ = 0;
    Versions versions_;
};

Verdict BoundWorker::speculate() {
    before_speculating();
    tidemark_keep_lps(true);
    Backoff backoff;
    bool reported = false;
    for (std::size_t unreported = 0;;) {
        if (const auto found = reported ? verdict() : std::nullopt) {
            set_busy(true);
            if (found->next != Verdict::Next::speculate) {
                undo_from(found->gvt);
                mailbox().flush();
                set_busy(false);
                return *found;
            }
            advance_to(*found);
            backoff.reset();
            reported = false;
        }
        receive();
        const std::size_t ran = run_batch();
        mailbox().flush();
        unreported += ran;
        if (!reported && (ran == 0 || optimism_.report_due(unreported, event_nanoseconds(), uncommitted_bytes()))) {
            report();
            reported = true;
            unreported = 0;
        }
        pump();
        set_busy(ran != 0);
        ran == 0 ? idle(backoff) : backoff.reset();
    }
}

void BoundWorker::advance_to(const Verdict& verdict) {
    const std::size_t held = history_.size();
    commit_before(verdict.gvt);
    optimism_.observe(counts().events_committed, waste(), held);
    if (verdict.winding_down)
        optimism_.restrain(wind_down_.follow(turn_seconds(), lead_seconds(), event_nanoseconds() * 1e-9));
    if (verdict.gvt != reported_) offer_core();
}

void BoundWorker::idle(Backoff& backoff) {
    seat().bookkeeper.catch_up();
    offer_core();
    backoff.wait();
}

// The daemon must take some worker's core. It costs least on that of one which does not hold GVT back.
void BoundWorker::offer_core() {
    if (seat().placement.fills_all_cores()) tidemark_offer_core(seconds_for(optimism_.window()));
}

void BoundWorker::come_to_rest(const Key& gvt) {
    receive();
    commit_before(gvt);
    release_fossils();
    if (blocked_ != nullptr && blocked_->key == gvt && alone_because() == Watchdog::reason) Watchdog::be_more_patient();
    blocked_ = nullptr;
    wind_down_ = {};
    optimism_.restrain(SIZE_MAX);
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
            sharer().receive(key, notice);
            heard = true;
        });
    if (heard) undo_cancelled();
}

std::size_t BoundWorker::run_batch() {
    constexpr std::uint64_t batches_per_timing = 16;
    const bool timing = batches_ % batches_per_timing == 0 || batches_ < 4 * batches_per_timing;
    const auto start = timing ? Clock::now() : Clock::time_point{};
    const std::size_t batch = optimism_.batch(event_nanoseconds());
    std::size_t ran = 0;
    const Event* abandoned = guarded([&] {
        for (; ran < batch; ++ran) {
            Event* event = pending_.peek();
            if (event == nullptr || must_wait(*event) || memory_.is_short()) return;
            if (optimism_.is_full(history_.size(), uncommitted_bytes()) && !make_room_for(*event)) return;
            pending_.pop();
            prefetch_for_steps(pending_);
            execute(event);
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

[[gnu::always_inline]] inline void BoundWorker::execute(Event* event) {
    Lp& lp = world()[event->key.receiver];
    if (is_straggler(event->key, lp)) [[unlikely]] {
        undo(lp, event->key);
        undo_cancelled();
    }
    Step* step = begin_step(event, lp);
    history_.add(step);
    if (sampler().due()) [[unlikely]] {
        return run_sampled(step, lp);
    }
    run_step(step, lp);
}

[[gnu::noinline]] void BoundWorker::run_sampled(Step* step, Lp& lp) {
    sampler().add(step->event->key, timed([&] { run_step(step, lp); }), event_nanoseconds());
    step->sampled = true;
}

// The event that holds GVT back always gets its turn: either it is a straggler, or the steps before it soon commit.
bool BoundWorker::make_room_for(const Event& event) {
    if (!history_.has_step_from(event.key)) return false;
    if (optimism_.is_overfull(history_.size(), uncommitted_bytes())) {
        undo_from(event.key);
        pending_.peek();  // The same event, but it may have moved.
    }
    return true;
}

void BoundWorker::undo_from(const Key& key) {
    history_.for_each_from(key, [&](const Step* step) { undo(world()[step->event->key.receiver], key); });
    undo_cancelled();
}

void BoundWorker::undone(Step* step) {
    history_.remove(step);
    if (step->voted) votes_.withdraw(step->event->key);
    if (step->sampled) sampler().forget(step->event->key);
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
        const std::optional<Key> stale = sharer().take_stale();
        if (!stale) break;
        undo(world()[stale->receiver], *stale);
    }
    for (; newly_cancelled_ != 0; --newly_cancelled_) pending_.note_cancelled();
}

void BoundWorker::commit_before(const Key& gvt) {
    commit_all(history_.take_before(gvt));
    release_excess_fossils();
    votes_.commit_before(gvt);
    sharer().collect_fossils(gvt);
    sharer().hand_in(seat().bookkeeper, seat().index);
    tidemark_commit_before(gvt.time, gvt.depth, index_of(gvt.receiver));
    show_progress();
}

void BoundWorker::report() {
    const Event* next = pending_.peek();
    const Key earliest_sent = mailbox().take_earliest_sent();
    const bool next_is_earliest = next != nullptr && next->key <= earliest_sent;
    const double elapsed = turn_seconds();
    reported_ = next_is_earliest ? next->key : earliest_sent;
    post_report({.earliest = reported_,
                 .blocked = next_is_earliest && must_wait(*next),
                 .pause = must_pause(),
                 .last_vote = votes_.last(),
                 .pause_soon = sharer().wants_pause() || is_turn_over(elapsed, lead_seconds()),
                 .reluctant = wind_down_.is_reluctant(elapsed, lead_seconds())});
}

void BoundWorker::announce(const Key& key, const Content& notice) {
    const Binding& binding = seat().binding;
    for (std::uint32_t rank = 0; rank < binding.ranks(); ++rank) {
        const std::uint32_t first = binding.workers_of(rank).first;
        for (std::uint32_t worker = first; worker < first + binding.active()[rank]; ++worker) {
            if (worker != number()) mailbox().send_notice(worker, key, notice);
        }
    }
}

[[gnu::flatten]] void BoundWorker::post(LpId receiver, double time, Content content) {
    if (replaying()) return;
    const Uninterrupted whole;
    const std::uint32_t worker = worker_of(receiver);
    note(worker == number() ? Effect(pending_.add(key_for(receiver, time), content))
                            : Effect(mailbox().send(worker, key_for(receiver, time), content)),
         sizeof(Event) + content.size);
}

}  // namespace

Workers bound_workers(std::span<const Seat> seats) { return workers_at<BoundWorker>(seats); }

}  // namespace tidemark::kernel
