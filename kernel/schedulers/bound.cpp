// The bound scheduler: Time Warp, in which each worker runs the events of its own LPs, lowest key first.
#include <chrono>

#include "common/uninterrupted.h"
#include "kernel/core/speculator.h"
#include "kernel/core/watchdog.h"
#include "kernel/schedulers/backoff.h"
#include "kernel/schedulers/crew/worker.h"
#include "kernel/schedulers/optimism.h"
#include "kernel/schedulers/scheduler.h"

namespace tidemark::kernel {
namespace {

class alignas(no_false_sharing) BoundWorker final : public Speculator, public Worker {
public:
    explicit BoundWorker(const Seat& seat) : Speculator(seat.world), Worker(seat) {}

    Verdict speculate(const Turn& turn) override;
    void come_to_rest(const Key& gvt) override;

    void add_lp(LpId /*lp*/) override { count_undecided(1); }
    void count_vote() override { count_undecided(-1); }
    void hand_over(Lp& lp) override { drop_checkpoint(lp); }
    PendingSet& pending() override { return pending_; }
    const Tally& tally() const override { return counts(); }
    double last_committed_time() const override { return committed_time(); }

private:
    void receive();
    std::size_t run_batch();
    bool make_room_for(const Event& event);
    void report();
    bool turn_is_over();
    bool must_wait(const Event& event) const { return &event == blocked_ || event.key.time >= turn_.horizon; }

    void post(LpId receiver, double time, Content content) override;
    void requeue(Event* event) override { pending_.push(event); }
    void cancelled_pending() override { pending_.note_cancelled(); }
    void retract(Receipt receipt, const Key& cause) override { mailbox().retract(receipt, cause); }
    void confirm(Receipt receipt) override { mailbox().confirm(receipt); }

    PendingSet pending_{pool()};
    Optimism optimism_;
    Turn turn_;
    std::chrono::steady_clock::time_point began_;
    std::uint64_t reports_ = 0;
    const Event* blocked_ = nullptr;  // a pending event that must run alone, unless something earlier changes its LP
    std::uint64_t batches_ = 0;
    std::optional<Watchdog> watchdog_;
};

Verdict BoundWorker::speculate(const Turn& turn) {
    before_speculating();
    if (!watchdog_) watchdog_.emplace([this] { return execution(); });
    turn_ = turn;
    began_ = std::chrono::steady_clock::now();
    Backoff backoff;
    bool reported = false;
    for (std::size_t unreported = 0;;) {
        if (const auto found = reported ? verdict() : std::nullopt) {
            if (found->next != Verdict::Next::speculate) {
                undo_from(found->gvt);
                mailbox().flush();
                return *found;
            }
            commit(found->gvt);
            optimism_.observe(counts().events_committed, counts().events_rolled_back);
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
        ran == 0 ? backoff.wait() : backoff.reset();
    }
}

void BoundWorker::come_to_rest(const Key& gvt) {
    receive();
    commit(gvt);
    if (blocked_ != nullptr && blocked_->key == gvt && counts().alone_because == Watchdog::reason)
        Watchdog::be_more_patient();
    blocked_ = nullptr;
    counts().gvt_rounds = gvt_rounds();
    mailbox().take_earliest_sent();
}

void BoundWorker::receive() {
    const auto unblock = [this](const Key& key) {
        if (blocked_ != nullptr && key <= blocked_->key) blocked_ = nullptr;
    };
    mailbox().receive(
        [&](const Key& key, const Content& content) {
            unblock(key);
            return pending_.add(key, content);
        },
        [&](Event* event) {
            unblock(event->key);
            cancel(event);
        });
}

std::size_t BoundWorker::run_batch() {
    constexpr std::uint64_t batches_per_timing = 16;
    const bool timed = batches_ % batches_per_timing == 0;
    const auto start = timed ? std::chrono::steady_clock::now() : std::chrono::steady_clock::time_point{};
    const std::size_t batch = optimism_.batch(event_nanoseconds());
    std::size_t ran = 0;
    const Event* abandoned = guarded([&] {
        for (; ran < batch; ++ran) {
            Event* event = pending_.peek();
            if (event == nullptr || must_wait(*event)) return;
            if (optimism_.is_full(uncommitted(), uncommitted_bytes()) && !make_room_for(*event)) return;
            pending_.pop();
            prefetch(pending_);
            execute(event);
        }
    });
    if (abandoned != nullptr) blocked_ = abandoned;
    if (ran == 0) return 0;
    ++batches_;
    if (timed)
        observe_event_cost(std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count() /
                           static_cast<double>(ran));
    return ran;
}

// The event that holds GVT back always gets its turn: either it is a straggler, or the steps before it soon commit.
bool BoundWorker::make_room_for(const Event& event) {
    if (!has_step_after(event.key)) return false;
    if (Optimism::is_overfull(uncommitted(), uncommitted_bytes())) {
        undo_from(event.key);
        pending_.peek();  // The same event, but it may have moved.
    }
    return true;
}

// A pause undoes what is uncommitted, so it waits until that is a small share of the turn.
bool BoundWorker::turn_is_over() {
    constexpr std::uint64_t reports_per_look = 8;
    constexpr double least_share = 0.02;
    if (number() != 0 || ++reports_ % reports_per_look != 0 || counts().events_committed < turn_.least_events)
        return false;
    const auto now = std::chrono::steady_clock::now();
    const std::chrono::duration<double, std::nano> lost(static_cast<double>(uncommitted()) * event_nanoseconds());
    return now > turn_.end && lost < least_share * (now - began_);
}

void BoundWorker::report() {
    const Event* next = pending_.peek();
    const Key earliest_sent = mailbox().take_earliest_sent();
    const bool next_is_earliest = next != nullptr && next->key <= earliest_sent;
    post_report({.earliest = next_is_earliest ? next->key : earliest_sent,
                 .blocked = next_is_earliest && must_wait(*next),
                 .pause = stop_from_outside.load(std::memory_order_relaxed) || turn_is_over(),
                 .last_vote = last_vote()});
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

std::unique_ptr<Worker> bound_worker(const Seat& seat) { return std::make_unique<BoundWorker>(seat); }

}  // namespace tidemark::kernel
