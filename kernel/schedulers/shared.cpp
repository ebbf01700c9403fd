// The share-everything scheduler. The workers of a rank have one queue, and each takes the lowest event whose LP no
// other is running. Whoever holds an LP may also undo and commit its steps, whichever worker took them.
//
// An event's epoch is even while it waits and odd once it has run, and its entry in the queue names the epoch that it
// was made in. Cancelling moves the epoch on by two, with no lock. That makes a waiting event's entry stale, and for
// one that has run the canceller adds an entry that asks for the rollback.
//
// The `scheduler_word` of an event, and of its step, is that epoch. An LP's `scheduler_flag` says that a worker holds
// it, and a step's that its interval was made longer.
#include <mutex>

#include "common/uninterrupted.h"
#include "kernel/execution/watchdog.h"
#include "kernel/gvt/votes.h"
#include "kernel/schedulers/shared_calendar.h"
#include "kernel/time_warp/optimistic_worker.h"
#include "kernel/time_warp/scheduler.h"

namespace tidemark::kernel {
namespace {

using Entry = SharedCalendar::Entry;
using Node = SharedCalendar::Node;
using Task = SharedCalendar::Task;

// What the workers of a rank have in common.
struct RankState {
    SharedCalendar calendar;
    Pool pool{Pool::Users::many_threads};
    PendingSet resting{pool};                    // the events, between phases
    std::atomic<bool> all_voted = false;         // Lets a report skip the mutex. The GVT round orders what matters.
    alignas(no_false_sharing) std::mutex mutex;  // guards the next two, which few events need
    Votes votes;
    Mailbox* mailbox = nullptr;  // the first worker's, through which all talk to other ranks
    Versions versions;
};

// The exchange pairs with the last holder's release.
bool try_hold(Lp& lp) {
    const std::atomic_ref held(lp.scheduler_flag);
    return !held.load(std::memory_order_relaxed) && !held.exchange(true, std::memory_order_acquire);
}
void let_go(Lp& lp) { std::atomic_ref(lp.scheduler_flag).store(false, std::memory_order_release); }
void hold(Lp& lp) {
    for (Backoff backoff; !try_hold(lp);) backoff.wait();
}

// Every change is acquire-release, so that whoever releases an event does so after all others have left it.
bool advance_epoch(Event& event, std::uint32_t from) {
    return std::atomic_ref(event.scheduler_word).compare_exchange_strong(from, from + 1, std::memory_order_acq_rel);
}

class alignas(no_false_sharing) SharedWorker final : public OptimisticWorker<SharedWorker> {
public:
    SharedWorker(const WorkerContext& context, std::shared_ptr<RankState> rank_state)
        : OptimisticWorker(context, Pool::Users::many_threads), rank_state_(std::move(rank_state)) {
        if (is_first()) rank_state_->mailbox = &mailbox();
    }

    void come_to_rest(const Key& gvt) override;
    Versions* versions() override { return &rank_state_->versions; }
    void count_undecided(int change) override { rank_state_->votes.count_undecided(change); }
    PendingSet& pending() override { return rank_state_->resting; }

private:
    friend OptimisticWorker;

    // A step that this worker took, which another may since have undone or committed.
    struct Taken {
        Key key;
        std::uint32_t weight;
    };

    void prepare() override;
    bool is_first() const { return context().index == 0; }
    bool has_other_ranks() const { return context().binding.ranks() > 1; }

    std::size_t run_events();
    void before_step(const Key& key, Lp& lp);
    void keep(Step* step, Lp& lp);
    void sampled(Step* /*step*/, double nanoseconds) { observe_event_cost(nanoseconds); }
    void advance_to(const GvtDecision& decision);
    // Every search starts from GVT, so reports are frequent.
    bool is_report_due(std::size_t events) const {
        return events >= 8 || optimism().report_due(events, event_nanoseconds(), taken_bytes_);
    }

    bool work();
    const Entry* fetch();
    bool must_wait(const Entry& entry) const;
    bool admits(const Entry& entry, const Lp& lp) const;
    bool is_safe(const Key& key) const { return key.time < gvt_.time + world().lookahead || key <= gvt_; }
    bool needs_no_checkpoint(const Key& key) const { return world().lookahead > 0 && is_safe(key); }
    void execute(const Entry& entry, Lp& lp);
    void undo_from(const Key& key);
    void commit_before(const Key& gvt, bool wait);
    void commit_steps(Lp& lp, const Key& gvt);
    void exchange_messages();
    void queue_stale_readers() {
        while (const std::optional<Key> stale = changes().take_stale()) add({*stale, 0, nullptr, Task::reread});
    }
    Report report();
    void add(const Entry& entry);
    void flush() {
        if (has_other_ranks()) with_rank_state([](RankState& rank_state) { rank_state.mailbox->flush(); });
    }
    template <class Change>
    void change_votes(Change&& change) {
        with_rank_state([&](RankState& rank_state) {
            rank_state.votes.commit_before(gvt_);
            change(rank_state.votes);
            rank_state.all_voted.store(rank_state.votes.all_cast(), std::memory_order_relaxed);
        });
    }
    void cover(const Key& key) { earliest_added_ = std::min(earliest_added_, key); }
    // Locks the rank state, also from inside a handler.
    template <class Use>
    std::invoke_result_t<Use, RankState&> with_rank_state(Use&& use) {
        const Uninterrupted whole;
        const std::scoped_lock lock(rank_state_->mutex);
        return use(*rank_state_);
    }

    void post(LpId receiver, double time, Tiebreak rest, Content content) override;
    void undone(Step* step) override;
    void voted(const Step* step) override;
    void cancel(Event* event) override;
    void retract(Receipt receipt, const Key& cause) override;
    void announce(const Key& key, const Content& notice) override;
    void versions_written() override {}  // Stale readers are queued before every search.
    void confirm(Receipt receipt) override {
        with_rank_state([&](RankState& rank_state) { rank_state.mailbox->confirm(receipt); });
    }

    const std::shared_ptr<RankState> rank_state_;
    SharedCalendar::ThreadState thread_state_;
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
    constexpr std::uint64_t steps_per_bucket = 512;
    if (is_first()) {
        std::vector<Entry> entries;
        for (Event* event = pending().peek(); event != nullptr; event = pending().peek()) {
            pending().pop();
            entries.push_back({event->key, event->scheduler_word, event});
        }
        pending().clear();
        rank_state_->calendar.fill(entries);
        rank_state_->all_voted.store(rank_state_->votes.all_cast(), std::memory_order_relaxed);
    }
    gvt_ = latest_taken_ = {};
    tolerated_steps_ = thread_state_.steps() + steps_per_bucket * (rank_state_->calendar.buckets() + 1024);
}

std::size_t SharedWorker::run_events() {
    exchange_messages();
    queue_stale_readers();
    return work() ? 1 : 0;
}

void SharedWorker::advance_to(const GvtDecision& decision) {
    commit_before(gvt_ = decision.gvt, false);
    optimism().observe(counts().events_committed, counts().events_rolled_back);
}

void SharedWorker::come_to_rest(const Key& gvt) {
    exchange_messages();
    commit_before(gvt, true);
    earliest_added_ = Key::never();
    thread_state_.reclaim();
    if (!is_first()) return;
    for (const Entry& entry : rank_state_->calendar.take_all()) {
        if (entry.task == Task::reread) continue;
        const bool stands = entry.task != Task::cancel && entry.epoch == entry.event->scheduler_word;
        stands ? pending().push(entry.event) : pending().release(entry.event);
    }
}

bool SharedWorker::work() {
    constexpr std::uint64_t steps_per_event = 128;
    const std::uint64_t steps_before = thread_state_.steps();
    const Entry* entry = world().memory().is_short() ? nullptr : fetch();
    tolerated_steps_ += entry != nullptr ? steps_per_event : thread_state_.steps() - steps_before;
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
    rank_state_->calendar.search(thread_state_, gvt_.time, [&](Node& node) {
        const Entry& entry = node.entry();
        if (must_wait(entry) || ++refusals > most_refusals) return true;
        if (phase().forces_rollbacks && entry.key > gvt_ && thread_state_.steps() % 8 == 0) return false;
        if (std::ranges::find(passed_, entry.key.receiver) != passed_.end()) return false;
        Lp& lp = world()[entry.key.receiver];
        if (!try_hold(lp)) {
            if (world().speculation < 2) passed_.push_back(entry.key.receiver);
            return false;
        }
        if (admits(entry, lp) && rank_state_->calendar.take(thread_state_, node)) fetched = &entry;
        if (fetched == nullptr) let_go(lp);
        return fetched != nullptr;
    });
    return fetched;
}

// Whether this entry, and so all after it, must wait for GVT or for the end of the phase.
bool SharedWorker::must_wait(const Entry& entry) const {
    if (entry.task == Task::alone || entry.key.time >= phase().horizon) return true;
    if (entry.key <= gvt_) return false;
    return entry.task == Task::retry || (optimism().is_full(taken_.size(), taken_bytes_) && entry.key > latest_taken_);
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
    running_ = &entry;
    process(event, lp);
    taken_bytes_ += taken_.back().weight = lp.newest->weight;
}

void SharedWorker::before_step(const Key& key, Lp& lp) {
    if (!needs_no_checkpoint(key) && lp.countdown != 0 && lp.newest->scheduler_flag) end_interval(lp);
}

// No straggler can come before a safe event, so a long run of them shares one checkpoint. They do need that one, for an
// earlier event elsewhere may yet end the run or have to run alone.
void SharedWorker::keep(Step* step, Lp& lp) {
    constexpr std::uint16_t safe_interval = 64;
    const Key& key = running_->key;
    const bool safe = needs_no_checkpoint(key) && step->is_logged == 0;  // No replay can start from a log.
    step->scheduler_word = running_->epoch + 1;
    step->scheduler_flag =
        step->checkpoint_size != 0 ? safe && lp.countdown < safe_interval : step->previous->scheduler_flag;
    if (step->checkpoint_size != 0 && step->scheduler_flag) lp.countdown = safe_interval;
    counts().events_safe += safe && step->checkpoint_size == 0 ? 1 : 0;
    taken_.push_back({key, 0});
    latest_taken_ = std::max(latest_taken_, key);
}

// A worker that has not yet seen the decision may take further steps, but it then undoes those itself.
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
    if (advance_epoch(*event, step->scheduler_word)) add({event->key, step->scheduler_word + 1, event, task});
}

// GVT must not pass a vote before every worker has had the chance to report it.
void SharedWorker::voted(const Step* step) {
    change_votes([&](Votes& votes) { votes.cast(step->event->key); });
    cover(step->event->key);
}

void SharedWorker::cancel(Event* event) {
    const bool has_run = std::atomic_ref(event->scheduler_word).fetch_add(2, std::memory_order_acq_rel) % 2 != 0;
    if (has_run) add({event->key, 0, event, Task::cancel});
}

void SharedWorker::retract(Receipt receipt, const Key& cause) {
    with_rank_state([&](RankState& rank_state) { rank_state.mailbox->retract(receipt, cause); });
    cover(cause);
}

// Another worker may be the one to queue the readers that this leaves stale, after its own report.
void SharedWorker::announce(const Key& key, const Content& notice) {
    cover(key);
    const Binding& binding = context().binding;
    for (std::uint32_t rank = 0; rank < binding.ranks(); ++rank) {
        const std::uint32_t first = binding.workers_of(rank).first;
        if (first != context().rank.first)
            with_rank_state([&](RankState& rank_state) { rank_state.mailbox->send_notice(first, key, notice); });
    }
}

void SharedWorker::commit_before(const Key& gvt, bool wait) {
    std::erase_if(taken_, [&](const Taken& taken) {
        if (taken.key >= gvt && !wait) return false;
        taken_bytes_ -= taken.weight;
        owed_.push_back(taken.key.receiver);
        return true;
    });
    std::ranges::sort(owed_);
    owed_.erase(std::unique(owed_.begin(), owed_.end()), owed_.end());
    std::erase_if(owed_, [&](LpId id) {
        Lp& lp = world()[id];
        if (wait) hold(lp);
        if (!wait && !try_hold(lp)) return false;
        commit_steps(lp, gvt);
        let_go(lp);
        return true;
    });
    changes().collect_fossils(gvt);
    release_fossils();
    tidemark_commit_before(gvt.time, gvt.depth, index_of(gvt.receiver));
    thread_state_.reclaim();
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
    with_rank_state([&](RankState& rank_state) {
        rank_state.mailbox->receive(
            [&](const Key& key, const Content& content) {
                Event* event = Event::make(pool(), key, content);
                add({key, 0, event});
                return event;
            },
            [&](Event* event) { cancel(event); },
            [&](const Key& key, const Content& notice) {
                cover(key);
                changes().receive(key, notice);
            });
    });
}

// An entry is covered by the report of the worker that added it, if that was since its last one. Otherwise it was there
// before the round began, and every search finds it until it is taken, after which the taker covers what it led to.
Report SharedWorker::report() {
    queue_stale_readers();
    Report report{.earliest = std::exchange(earliest_added_, Key::never())};
    const std::uint64_t steps_before = thread_state_.steps();
    rank_state_->calendar.search(thread_state_, gvt_.time, [&](const Node& node) {
        const Entry& entry = node.entry();
        if (entry.key > report.earliest) return true;
        report.earliest = entry.key;
        report.blocked = entry.task == Task::alone || entry.key.time >= phase().horizon;
        return true;
    });
    tolerated_steps_ += thread_state_.steps() - steps_before;
    report.pause = changes().wants_pause() || thread_state_.steps() > tolerated_steps_ ||
                   optimism().is_overfull(taken_.size(), taken_bytes_) || must_pause() ||
                   is_phase_over(phase_seconds(), seconds_for(taken_.size()));
    if (rank_state_->all_voted.load(std::memory_order_relaxed))
        report.last_vote = with_rank_state([](RankState& rank_state) { return rank_state.votes.last(); });
    flush();
    return report;
}

void SharedWorker::add(const Entry& entry) {
    cover(entry.key);
    rank_state_->calendar.add(thread_state_, entry);
}

void SharedWorker::post(LpId receiver, double time, Tiebreak rest, Content content) {
    if (replaying()) return;
    const Uninterrupted whole;
    const Key key = Key::of(receiver, time, rest);
    const Binding& binding = context().binding;
    if (has_other_ranks() && !context().rank.contains(binding.worker_of(receiver))) {
        const std::uint32_t first = binding.workers_of(binding.rank_of(receiver)).first;
        cover(key);
        return note(Effect(with_rank_state(
                        [&](RankState& rank_state) { return rank_state.mailbox->send(first, key, content); })),
                    sizeof(Event) + content.size);
    }
    Event* event = Event::make(pool(), key, content);
    note(Effect(event), sizeof(Event) + content.size);
    add({key, 0, event});
}

}  // namespace

constinit const Scheduler shared_scheduler{
    .name = "shared", .make_workers = make_workers<SharedWorker, RankState>, .workers_share_steps = true};
TIDEMARK_REGISTER_SCHEDULER(shared_scheduler);

}  // namespace tidemark::kernel
