// The share-everything scheduler. The workers of a rank have one queue, and each takes the lowest event whose LP no
// other is running. Whoever holds an LP may also undo and commit its steps, whichever worker took them.
//
// An event's epoch is even while it waits and odd once it has run, and its entry in the queue names the epoch that it
// was made in. Cancelling moves the epoch on by two, with no lock. That makes a waiting event's entry stale, and for
// one that has run the canceller adds an entry that asks for the rollback.
#include <mutex>

#include "common/uninterrupted.h"
#include "kernel/core/speculator.h"
#include "kernel/core/watchdog.h"
#include "kernel/gvt/votes.h"
#include "kernel/schedulers/backoff.h"
#include "kernel/schedulers/crew/worker.h"
#include "kernel/schedulers/optimism.h"
#include "kernel/schedulers/shared/calendar.h"

namespace tidemark::kernel {
namespace {

using Entry = SharedCalendar::Entry;
using Node = SharedCalendar::Node;
using Task = SharedCalendar::Task;

// What the workers of a rank have in common.
struct Floor {
    SharedCalendar calendar;
    Pool pool{Pool::Users::many_threads};
    PendingSet resting{pool};                    // the events, between turns
    std::atomic<bool> all_voted = false;         // Lets a report skip the mutex. The GVT round orders what matters.
    alignas(no_false_sharing) std::mutex mutex;  // guards the next two, which few events need
    Votes votes;
    Mailbox* mailbox = nullptr;  // the first worker's, through which all talk to other ranks
    Versions versions;
};

// The exchange pairs with the last holder's release.
bool try_hold(Lp& lp) {
    const std::atomic_ref held(lp.held);
    return !held.load(std::memory_order_relaxed) && !held.exchange(true, std::memory_order_acquire);
}
void let_go(Lp& lp) { std::atomic_ref(lp.held).store(false, std::memory_order_release); }
void hold(Lp& lp) {
    for (Backoff backoff; !try_hold(lp);) backoff.wait();
}

// Every change is acquire-release, so that whoever releases an event does so after all others have left it.
bool advance_epoch(Event& event, std::uint32_t from) {
    return std::atomic_ref(event.epoch).compare_exchange_strong(from, from + 1, std::memory_order_acq_rel);
}

class alignas(no_false_sharing) SharedWorker final : public Speculator, public Worker {
public:
    SharedWorker(const Seat& seat, std::shared_ptr<Floor> floor)
        : Speculator(seat.world, Pool::Users::many_threads), Worker(seat), floor_(std::move(floor)) {
        if (is_first()) floor_->mailbox = &mailbox();
    }

    Verdict speculate() override;
    void come_to_rest(const Key& gvt) override;

    Participant& participant() override { return sharer(); }
    Versions* versions() override { return &floor_->versions; }
    void count_undecided(int change) override { floor_->votes.count_undecided(change); }
    void hand_over(Lp& lp) override { end_interval(lp); }
    PendingSet& pending() override { return floor_->resting; }
    const Tally& tally() const override { return counts(); }

private:
    // A step that this worker took, which another may since have undone or committed.
    struct Taken {
        Key key;
        std::uint32_t weight;
    };

    void prepare() override;
    bool is_first() const { return seat().index == 0; }
    bool has_other_ranks() const { return seat().binding.ranks() > 1; }

    bool work();
    const Entry* fetch();
    bool must_wait(const Entry& entry) const;
    bool admits(const Entry& entry, const Lp& lp) const;
    bool is_safe(const Key& key) const { return key.time < gvt_.time + world().lookahead || key <= gvt_; }
    void execute(const Entry& entry, Lp& lp);
    void undo_from(const Key& key);
    void commit_before(const Key& gvt, bool wait);
    void commit_steps(Lp& lp, const Key& gvt);
    void exchange_messages();
    void queue_stale_readers() {
        while (const std::optional<Key> stale = sharer().take_stale()) add({*stale, 0, nullptr, Task::reread});
    }
    void report();
    void add(const Entry& entry);
    void flush() {
        if (has_other_ranks()) with_floor([](Floor& floor) { floor.mailbox->flush(); });
    }
    template <class Change>
    void change_votes(Change&& change) {
        with_floor([&](Floor& floor) {
            floor.votes.commit_before(gvt_);
            change(floor.votes);
            floor.all_voted.store(floor.votes.all_cast(), std::memory_order_relaxed);
        });
    }
    void cover(const Key& key) { earliest_added_ = std::min(earliest_added_, key); }
    // Locks the floor, also from inside a handler.
    template <class Use>
    std::invoke_result_t<Use, Floor&> with_floor(Use&& use) {
        const Uninterrupted whole;
        const std::scoped_lock lock(floor_->mutex);
        return use(*floor_);
    }

    void post(LpId receiver, double time, Content content) override;
    void undone(Step* step) override;
    void voted(const Step* step) override;
    void cancel(Event* event) override;
    void retract(Receipt receipt, const Key& cause) override;
    void announce(const Key& key, const Content& notice) override;
    void versions_written() override {}  // Stale readers are queued before every search.
    void confirm(Receipt receipt) override {
        with_floor([&](Floor& floor) { floor.mailbox->confirm(receipt); });
    }

    const std::shared_ptr<Floor> floor_;
    SharedCalendar::Hand hand_;
    Optimism optimism_{world().memory_terms.window};
    Key gvt_;
    Key earliest_added_ = Key::never();  // since the last report
    const Entry* running_ = nullptr;
    std::vector<Taken> taken_;
    Key latest_taken_;
    std::size_t taken_bytes_ = 0;
    std::vector<LpId> owed_;    // They may have steps before GVT.
    std::vector<LpId> passed_;  // Others held them during this search.
    std::vector<Step*> steps_;
    std::uint64_t tolerated_steps_ = 0;  // in the calendar, before it is worth a pause to lay it out again
};

void SharedWorker::prepare() {
    constexpr std::uint64_t steps_per_entry = 256;
    if (is_first()) {
        std::vector<Entry> entries;
        for (Event* event = pending().peek(); event != nullptr; event = pending().peek()) {
            pending().pop();
            entries.push_back({event->key, event->epoch, event});
        }
        pending().clear();
        floor_->calendar.fill(entries);
        floor_->all_voted.store(floor_->votes.all_cast(), std::memory_order_relaxed);
    }
    gvt_ = latest_taken_ = {};
    tolerated_steps_ = hand_.steps() + steps_per_entry * (floor_->calendar.buckets() + 1024);
}

// Every search starts from GVT, so reports are frequent.
Verdict SharedWorker::speculate() {
    constexpr std::size_t most_unreported = 8;
    before_speculating();
    tidemark_keep_lps(false);
    Backoff backoff;
    bool reported = false;
    for (std::size_t unreported = 0;;) {
        if (const auto found = reported ? verdict() : std::nullopt) {
            if (found->next != Verdict::Next::speculate) {
                undo_from(found->gvt);
                return *found;
            }
            commit_before(gvt_ = found->gvt, false);
            optimism_.observe(counts().events_committed, counts().events_rolled_back);
            backoff.reset();
            reported = false;
        }
        exchange_messages();
        queue_stale_readers();
        const bool worked = work();
        unreported += worked ? 1 : 0;
        if (!reported && (!worked || unreported >= most_unreported ||
                          optimism_.report_due(unreported, event_nanoseconds(), taken_bytes_))) {
            report();
            reported = true;
            unreported = 0;
        }
        pump();
        worked ? backoff.reset() : backoff.wait();
    }
}

void SharedWorker::come_to_rest(const Key& gvt) {
    exchange_messages();
    commit_before(gvt, true);
    earliest_added_ = Key::never();
    hand_.reclaim();
    if (!is_first()) return;
    for (const Entry& entry : floor_->calendar.take_all()) {
        if (entry.task == Task::reread) continue;
        const bool stands = entry.task != Task::cancel && entry.epoch == entry.event->epoch;
        stands ? pending().push(entry.event) : pending().release(entry.event);
    }
}

bool SharedWorker::work() {
    constexpr std::uint64_t steps_per_event = 128;
    const std::uint64_t steps_before = hand_.steps();
    const Entry* entry = world().memory().is_short() ? nullptr : fetch();
    tolerated_steps_ += entry != nullptr ? steps_per_event : hand_.steps() - steps_before;
    if (entry == nullptr) return false;
    Lp& lp = world()[entry->key.receiver];
    const bool abandoned = guarded([&] { execute(*entry, lp); }) != nullptr;
    if (abandoned && entry->task == Task::retry && alone_because() == Watchdog::reason) Watchdog::be_more_patient();
    running_ = nullptr;
    let_go(lp);
    return true;
}

// Takes the lowest entry that may run, and holds its LP.
const Entry* SharedWorker::fetch() {
    constexpr std::size_t most_refusals = 1024;
    const Entry* fetched = nullptr;
    std::size_t refusals = 0;
    passed_.clear();
    floor_->calendar.search(hand_, gvt_.time, [&](Node& node) {
        const Entry& entry = node.entry();
        if (must_wait(entry) || ++refusals > most_refusals) return true;
        if (turn().careless && entry.key > gvt_ && hand_.steps() % 8 == 0) return false;
        if (std::ranges::find(passed_, entry.key.receiver) != passed_.end()) return false;
        Lp& lp = world()[entry.key.receiver];
        if (!try_hold(lp)) {
            if (world().speculation < 2) passed_.push_back(entry.key.receiver);
            return false;
        }
        if (admits(entry, lp) && floor_->calendar.take(hand_, node)) fetched = &entry;
        if (fetched == nullptr) let_go(lp);
        return fetched != nullptr;
    });
    return fetched;
}

// Whether this entry, and so all after it, must wait for GVT or for the end of the turn.
bool SharedWorker::must_wait(const Entry& entry) const {
    if (entry.task == Task::alone || entry.key.time >= turn().horizon) return true;
    if (entry.key <= gvt_) return false;
    return entry.task == Task::retry || (optimism_.is_full(taken_.size(), taken_bytes_) && entry.key > latest_taken_);
}

bool SharedWorker::admits(const Entry& entry, const Lp& lp) const {
    if (lp.uncommitted == 0 || entry.key <= lp.newest->event->key) return true;
    if (lp.uncommitted >= Optimism::widest) return false;
    return world().speculation > 0 || is_safe(lp.newest->event->key);
}

void SharedWorker::execute(const Entry& entry, Lp& lp) {
    if (entry.task == Task::reread) {
        if (lp.uncommitted != 0 && lp.newest->event->key >= entry.key) undo(lp, entry.key);
        return;
    }
    Event* event = entry.event;
    if (entry.task == Task::cancel || !advance_epoch(*event, entry.epoch)) {
        if (event->step != nullptr) undo(lp, entry.key);
        return event->release(pool());
    }
    if (is_straggler(entry.key, lp)) undo(lp, entry.key);

    // No straggler can come before a safe event, so a long run of them shares one checkpoint. They do need that one,
    // for an earlier event elsewhere may yet end the run or have to run alone.
    constexpr std::uint16_t safe_interval = 64;
    const bool safe = world().lookahead > 0 && is_safe(entry.key);
    if (!safe && lp.countdown != 0 && lp.newest->safe) end_interval(lp);
    Step* step = begin_step(event, lp);
    step->slot = entry.epoch + 1;
    step->safe = step->checkpoint_size != 0 ? safe && lp.countdown < safe_interval : step->previous->safe;
    if (step->checkpoint_size != 0 && step->safe) lp.countdown = safe_interval;
    counts().events_safe += safe && step->checkpoint_size == 0 ? 1 : 0;

    running_ = &entry;
    taken_.push_back({entry.key, 0});
    latest_taken_ = std::max(latest_taken_, entry.key);
    if (sampler().due()) {
        const double nanoseconds = timed([&] { run_step(step, lp); });
        observe_event_cost(nanoseconds);
        sampler().add(entry.key, nanoseconds, event_nanoseconds());
    } else {
        run_step(step, lp);
    }
    taken_bytes_ += taken_.back().weight = step->weight;
}

// A worker that has not yet seen the verdict may take further steps, but it then undoes those itself.
void SharedWorker::undo_from(const Key& key) {
    for (const Taken& taken : taken_) {
        if (taken.key < key) continue;
        Lp& lp = world()[taken.key.receiver];
        hold(lp);
        if (lp.uncommitted != 0 && lp.newest->event->key >= key) undo(lp, key);
        let_go(lp);
    }
    flush();
}

void SharedWorker::undone(Step* step) {
    Event* event = step->event;
    if (step->voted) change_votes([&](Votes& votes) { votes.withdraw(event->key); });
    const bool abandoned = running_ != nullptr && running_->event == event;
    const Task task = !abandoned ? Task::run : running_->task == Task::retry ? Task::alone : Task::retry;
    // If it has been cancelled meanwhile, the entry that asks for this rollback releases it.
    if (advance_epoch(*event, step->slot)) add({event->key, step->slot + 1, event, task});
}

// GVT must not pass a vote before every worker has had the chance to report it.
void SharedWorker::voted(const Step* step) {
    change_votes([&](Votes& votes) { votes.cast(step->event->key); });
    cover(step->event->key);
}

void SharedWorker::cancel(Event* event) {
    const bool has_run = std::atomic_ref(event->epoch).fetch_add(2, std::memory_order_acq_rel) % 2 != 0;
    if (has_run) add({event->key, 0, event, Task::cancel});
}

void SharedWorker::retract(Receipt receipt, const Key& cause) {
    with_floor([&](Floor& floor) { floor.mailbox->retract(receipt, cause); });
    cover(cause);
}

// Another worker may be the one to queue the readers that this leaves stale, after its own report.
void SharedWorker::announce(const Key& key, const Content& notice) {
    cover(key);
    const Binding& binding = seat().binding;
    for (std::uint32_t rank = 0; rank < binding.ranks(); ++rank) {
        const std::uint32_t first = binding.workers_of(rank).first;
        if (first != seat().rank.first)
            with_floor([&](Floor& floor) { floor.mailbox->send_notice(first, key, notice); });
    }
}

void SharedWorker::commit_before(const Key& gvt, bool wait) {
    std::erase_if(taken_, [&](const Taken& taken) {
        if (taken.key >= gvt && !wait) return false;
        taken_bytes_ -= taken.weight;
        if (std::ranges::find(owed_, taken.key.receiver) == owed_.end()) owed_.push_back(taken.key.receiver);
        return true;
    });
    std::erase_if(owed_, [&](LpId id) {
        Lp& lp = world()[id];
        if (wait) hold(lp);
        if (!wait && !try_hold(lp)) return false;
        commit_steps(lp, gvt);
        let_go(lp);
        return true;
    });
    sharer().collect_fossils(gvt);
    release_fossils();
    tidemark_commit_before(gvt.time, gvt.depth, index_of(gvt.receiver));
    hand_.reclaim();
    show_progress();
}

void SharedWorker::commit_steps(Lp& lp, const Key& gvt) {
    steps_.resize(lp.uncommitted);
    for (std::size_t i = steps_.size(); i-- > 0;)
        steps_[i] = i + 1 == steps_.size() ? lp.newest : steps_[i + 1]->previous;
    for (Step* step : steps_) {
        if (step->event->key >= gvt) return;
        commit(step);
    }
}

void SharedWorker::exchange_messages() {
    flush();
    if (!has_other_ranks() || !is_first()) return;
    with_floor([&](Floor& floor) {
        floor.mailbox->receive(
            [&](const Key& key, const Content& content) {
                Event* event = Event::make(pool(), key, content);
                add({key, 0, event});
                return event;
            },
            [&](Event* event) { cancel(event); },
            [&](const Key& key, const Content& notice) {
                cover(key);
                sharer().receive(key, notice);
            });
    });
}

// An entry is covered by the report of the worker that added it, if that was since its last one. Otherwise it was there
// before the round began, and every search finds it until it is taken, after which the taker covers what it led to.
void SharedWorker::report() {
    queue_stale_readers();
    Report report{.earliest = std::exchange(earliest_added_, Key::never())};
    const std::uint64_t steps_before = hand_.steps();
    floor_->calendar.search(hand_, gvt_.time, [&](const Node& node) {
        const Entry& entry = node.entry();
        if (entry.key > report.earliest) return true;
        report.earliest = entry.key;
        report.blocked = entry.task == Task::alone || entry.key.time >= turn().horizon;
        return true;
    });
    tolerated_steps_ += hand_.steps() - steps_before;
    report.pause = sharer().wants_pause() || hand_.steps() > tolerated_steps_ ||
                   optimism_.is_overfull(taken_.size(), taken_bytes_) || must_pause() ||
                   is_turn_over(turn_seconds(), static_cast<double>(taken_.size()) * event_nanoseconds() * 1e-9);
    if (floor_->all_voted.load(std::memory_order_relaxed))
        report.last_vote = with_floor([](Floor& floor) { return floor.votes.last(); });
    flush();
    post_report(report);
}

void SharedWorker::add(const Entry& entry) {
    cover(entry.key);
    floor_->calendar.add(hand_, entry);
}

void SharedWorker::post(LpId receiver, double time, Content content) {
    if (replaying()) return;
    const Uninterrupted whole;
    const Key key = key_for(receiver, time);
    const Binding& binding = seat().binding;
    if (has_other_ranks() && !seat().rank.contains(binding.worker_of(receiver))) {
        const std::uint32_t first = binding.workers_of(binding.rank_of(receiver)).first;
        cover(key);
        return note(Effect(with_floor([&](Floor& floor) { return floor.mailbox->send(first, key, content); })),
                    sizeof(Event) + content.size);
    }
    Event* event = Event::make(pool(), key, content);
    note(Effect(event), sizeof(Event) + content.size);
    add({key, 0, event});
}

}  // namespace

Workers shared_workers(std::span<const Seat> seats) {
    return workers_at<SharedWorker>(seats, std::make_shared<Floor>());
}

}  // namespace tidemark::kernel
