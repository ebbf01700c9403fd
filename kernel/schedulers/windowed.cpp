// The conservative and the windowed scheduler. After a GVT round, every event before GVT plus a lookahead runs with no
// record kept. The first has the model's word for the lookahead. The second has a guess, and a message with a shorter
// delay is *short*. It mostly does no harm, because its LP has run nothing later.
//
// If it has, or the run ends or an event must run alone in the middle of a window, workers have gone past that point.
// Then all go back to their last snapshot, and run up to the point again in silence.
#include <set>

#include "common/uninterrupted.h"
#include "kernel/base/backoff.h"
#include "kernel/execution/watchdog.h"
#include "kernel/lp/snapshot.h"
#include "kernel/schedulers/snapshot_interval.h"
#include "kernel/time_warp/abortable_executor.h"
#include "kernel/time_warp/scheduler.h"

namespace tidemark::kernel {
namespace {

class alignas(no_false_sharing) WindowedWorker final : public Worker, public AbortableExecutor {
public:
    explicit WindowedWorker(const WorkerContext& context) : Worker(context), AbortableExecutor(context.world) {}

    GvtDecision speculate() override;
    void come_to_rest(const Key& gvt) override {
        commit_output(gvt);
        free_deferred();
    }

    SpeculativeAccessor& accessor() override { return AbortableExecutor::accessor(); }
    Versions* versions() override { return nullptr; }
    Attempt attempt() const override { return {.event = event_, .repeats = is_replaying()}; }
    std::uint64_t execution() const override { return running_heap == nullptr || is_replaying() ? 0 : executions_; }
    void count_undecided(int change) override { progress_.undecided += static_cast<std::uint32_t>(change); }
    void hand_over(Lp& /*lp*/) override {}
    void give_memory_back() override {
        snapshot_ = {};
        pool_.trim();
    }
    PendingSet& pending() override { return pending_; }
    const Counters& counters() const override { return progress_.counters; }

    bool defer_free(void* block) override {
        const LibraryScope scope;
        freed_.push_back(block);
        return true;
    }

private:
    // What going back to the snapshot undoes, besides the LPs and their events.
    struct Progress {
        Counters counters;
        Key latest;  // of the events begun
        Key last_vote;
        std::uint32_t undecided = 0;
    };
    struct Saved {
        Progress progress;
        Profile profile;
        WriteLog::Mark write_log;
    };

    // The earliest event that this worker cannot run.
    struct Halt {
        Key key = Key::never();
        bool is_straggler = false;  // or else it must run alone
    };

    struct Output {
        Key key;
        tidemark_event_output written;
    };

    bool is_replaying() const { return mode_ == TIDEMARK_REPLAY; }
    double seconds() const { return earlier_seconds_ + phase_seconds(); }

    void begin_speculating();
    bool goes_on(const GvtDecision& decision);
    void take_snapshot();
    void go_back_to(const Key& end);
    bool can_overlap(const GvtDecision& decision) const;
    GvtDecision run_overlapping(const GvtDecision& decision);
    GvtDecision exchange() { return report(), await_decision(); }
    void report();
    GvtDecision await_decision();
    void receive();
    void run_window(const GvtDecision& decision, double length);
    void run_events(const Key& limit);
    void execute(Event* event, Lp& lp);
    void execute_sampled(Event* event, Lp& lp);
    std::uint32_t end_event();
    void post(LpId receiver, double time, Tiebreak rest, Content content) override;
    void take_action(ActionFunction function, std::span<const std::byte> data) override;
    void commit_output(const Key& gvt);
    void cancel_output_from(const Key& end);
    void free_deferred() {
        for (void* block : std::exchange(freed_, {})) std::free(block);
    }

    Pool pool_;
    PendingSet pending_{pool_};
    std::vector<LpId> lps_;
    Progress progress_;
    double lookahead_ = 0;
    tidemark_mode mode_ = TIDEMARK_SPECULATIVE;
    Key end_;  // No event at or past this runs.
    bool is_pausing_ = false;
    Halt halt_;
    Event* event_ = nullptr;
    std::uint64_t executions_ = 0;
    EventCost event_cost_;
    std::deque<Output> outputs_;  // not yet committed, in the order that they ran
    std::size_t output_bytes_ = 0;

    Snapshot snapshot_;
    Saved saved_;
    SnapshotInterval snapshot_interval_;
    double earlier_seconds_ = 0;  // of its phases before this
    // These are since the snapshot.
    std::uint64_t windows_ = 0;
    std::vector<void*> freed_;
    std::set<Key> short_messages_;  // that it has received, or that a replay has yet to
};

// Each snapshot is followed by a round, so that no worker sends a message into another's.
GvtDecision WindowedWorker::speculate() {
    before_speculating();
    begin_speculating();
    take_snapshot();
    GvtDecision decision = exchange();
    while (goes_on(decision)) {
        if (can_overlap(decision)) {
            decision = run_overlapping(decision);
            continue;
        }
        decision.snapshot_is_due && !decision.overshot ? take_snapshot() : run_window(decision, lookahead_);
        decision = exchange();
    }
    if (halt_.key == decision.gvt && !halt_.is_straggler && alone_because() == Watchdog::reason)
        Watchdog::be_more_patient();
    earlier_seconds_ += phase_seconds();
    if (decision.overshot) go_back_to(decision.gvt);
    return decision;
}

void WindowedWorker::begin_speculating() {
    tidemark_keep_lps(true);
    lps_.clear();
    for (std::uint32_t lp = 0; lp < world().lps; ++lp) {
        if (worker_of(LpId{lp}) != number()) continue;
        lps_.push_back(LpId{lp});
        world()[LpId{lp}].latest = -1;
    }
    lookahead_ = std::max(world().lookahead, phase().lookahead);
    progress_.latest = {};
    mode_ = TIDEMARK_SPECULATIVE;
    end_ = {.time = phase().horizon};
    is_pausing_ = false;
    halt_ = {};
}

// A pause waits until all have caught up with the foremost, which saves the replay.
bool WindowedWorker::goes_on(const GvtDecision& decision) {
    if (decision.ends_phase()) return false;
    if (decision.next == GvtDecision::Next::pause) {
        end_ = std::min(end_, decision.latest.successor());
        is_pausing_ = true;
    }
    return true;
}

// It is the same for all workers. The relay and the queue of actions would act on a decision that is then asked again.
bool WindowedWorker::can_overlap(const GvtDecision& decision) const {
    return decision.next == GvtDecision::Next::speculate && !decision.snapshot_is_due && !is_pausing_ && !has_actions &&
           context().binding.ranks() == 1;
}

// The round goes on while the second half of the window runs, so a worker can be that far behind and keep none waiting.
// Any other decision than to go on needs reports that are up to date.
GvtDecision WindowedWorker::run_overlapping(const GvtDecision& decision) {
    run_window(decision, lookahead_ / 2);
    report();
    run_window(decision, lookahead_);
    mailbox().flush();
    const GvtDecision next = await_decision();
    return can_overlap(next) ? next : exchange();
}

// Every event before GVT has run, and no other.
void WindowedWorker::take_snapshot() {
    const double began = seconds();
    free_deferred();
    short_messages_.clear();
    windows_ = 0;
    ++progress_.counters.snapshots;
    snapshot_.take(world(), lps_, pending_);
    saved_ = {progress_, profile(), changes().write_log().mark()};
    snapshot_interval_.note_snapshot(began, seconds());
}

// The replay waits for each short message, which may come later than it did.
void WindowedWorker::go_back_to(const Key& end) {
    snapshot_interval_.note_going_back(earlier_seconds_);
    cancel_output_from(end);
    snapshot_.restore(world(), lps_, pending_);
    const std::uint64_t run = std::exchange(progress_, saved_.progress).counters.events_committed;
    profile() = saved_.profile;
    changes().write_log().rewind(saved_.write_log);
    freed_.clear();
    const Halt halt = std::exchange(halt_, {});
    mode_ = TIDEMARK_REPLAY;
    end_ = end;
    for (GvtDecision decision = exchange(); decision.gvt < end_; decision = exchange())
        run_window(decision, lookahead_);

    Counters& counters = progress_.counters;
    counters.events_rolled_back += run - counters.events_committed;
    counters.events_replayed += counters.events_committed - saved_.progress.counters.events_committed;
    if (halt.key != end) return;
    halt.is_straggler ? static_cast<void>(++counters.rollbacks, ++world().rollbacks_of(end.receiver))
                      : static_cast<void>(counters.alone_because = alone_because());
}

void WindowedWorker::report() {
    constexpr std::uint64_t windows_in_a_test = 8;
    mailbox().flush();
    const Event* next = pending_.peek();
    const Key own = std::min(halt_.key, next != nullptr ? next->key : Key::never());
    const Key sent = mailbox().take_earliest_sent();
    const double elapsed = phase_seconds();
    const bool wants_snapshot = phase().forces_rollbacks ? windows_ >= windows_in_a_test
                                                         : snapshot_interval_.is_due(earlier_seconds_ + elapsed);
    post_report({.earliest = std::min(own, sent),
                 .blocked = own <= sent && (own == halt_.key || own.time >= phase().horizon),
                 .pause = is_pausing_ || changes().wants_pause() || must_pause() || is_phase_over(elapsed, 0),
                 .last_vote = progress_.undecided == 0 ? std::optional(progress_.last_vote) : std::nullopt,
                 .latest = progress_.latest,
                 .is_straggler = halt_.is_straggler && own == halt_.key,
                 .wants_snapshot = wants_snapshot && windows_ != 0 && !is_replaying()});
}

// It also takes in every message that the round covers.
GvtDecision WindowedWorker::await_decision() {
    std::optional<GvtDecision> found;
    for (Backoff backoff; pump(), !(found = decision()); backoff.wait()) receive();
    receive();
    return *found;
}

void WindowedWorker::receive() {
    mailbox().receive([this](const Key& key, const Content& content) { return pending_.add(key, content); },
                      [](Event* /*never cancelled*/) {},
                      [this](const Key& key, const Content& /*that it was short*/) {
                          is_replaying() ? static_cast<void>(short_messages_.erase(key))
                                         : static_cast<void>(short_messages_.insert(key));
                      });
}

void WindowedWorker::run_window(const GvtDecision& decision, double length) {
    const Key& gvt = decision.gvt;
    Key limit = std::min({std::max(Key{.time = gvt.time + length}, gvt.successor()), end_, halt_.key});
    if (decision.snapshot_is_due) limit = std::min(limit, decision.latest.successor());
    if (is_replaying() && !short_messages_.empty()) limit = std::min(limit, *short_messages_.begin());
    if (!is_replaying()) commit_output(gvt);
    // By the first window, every worker has taken its snapshot.
    if (windows_++ == 0 && context().index == 0) world().memory().note_snapshot();
    if (completes([&] { run_events(limit); })) return;
    end_event();
    if (is_replaying()) replay_went_astray(alone_because());
    halt_ = {event_->key, false};
    event_->release(pool_);
}

// A long window is cut short, so that output is committed while it lasts.
void WindowedWorker::run_events(const Key& limit) {
    constexpr std::size_t events_per_look = 64;
    constexpr double longest_nanoseconds = 20e6;
    const auto most = static_cast<std::size_t>(longest_nanoseconds / event_cost_.nanoseconds()) + 1;
    for (std::size_t ran = 1; ran <= most; ++ran) {
        Event* event = pending_.peek();
        if (event == nullptr || !event->key.is_before(limit)) return;
        const Key& key = event->key;
        if (output_bytes_ >= world().memory_budget.window && !key.is_before(progress_.latest)) return;
        Lp& lp = world()[key.receiver];
        if (!key.is_before(progress_.latest)) [[likely]] {
            progress_.latest = key;
        } else if (key.time < lp.latest || (key.time == lp.latest && key.depth <= lp.latest_depth)) {
            halt_ = {key, true};
            return;
        }
        lp.latest = key.time;
        lp.latest_depth = key.depth;
        pending_.pop();
        prefetch(pending_);
        sampler().due() ? execute_sampled(event, lp) : execute(event, lp);
        if (ran % events_per_look == 0) mailbox().flush();
    }
}

[[gnu::always_inline]] inline void WindowedWorker::execute(Event* event, Lp& lp) {
    const Key& key = (event_ = event)->key;
    ++executions_;
    enter(*event, lp, mode_);
    const bool voted = handle(*event, lp, must_ask(lp));
    if (const std::uint32_t flags = end_event(); flags != 0) [[unlikely]] {
        require_alone((flags & TIDEMARK_NO_REPLAY) != 0 ? "fopen or fclose" : changed_format);
    }
    if (has_actions && !outputs_.empty() && outputs_.back().key == key) check_output_after_actions(key, lp);
    if (voted) [[unlikely]] {
        lp.can_end = true;
        progress_.last_vote = std::max(progress_.last_vote, key);
        count_undecided(-1);
    }
    if (!was_void(*event)) {
        progress_.counters.last_time = std::max(progress_.counters.last_time, key.time);
        ++progress_.counters.events_committed;
        count_committed(key);
    }
    event->release(pool_);
    if (world().memory().is_short()) [[unlikely]] {
        lp.state.heap.drop_unused_pages();
    }
}

[[gnu::noinline]] void WindowedWorker::execute_sampled(Event* event, Lp& lp) {
    const Key key = event->key;
    const auto start = Clock::now();
    execute(event, lp);
    const double nanoseconds = std::chrono::duration<double, std::nano>(Clock::now() - start).count();
    event_cost_.observe(nanoseconds);
    sampler().add(key, nanoseconds, event_cost_.nanoseconds());
    if (is_replaying()) sampler().forget(key);
}

// Returns the event's flags.
[[gnu::always_inline]] inline std::uint32_t WindowedWorker::end_event() {
    const tidemark_event_output written = leave();
    if (accessor().is_busy()) [[unlikely]] {
        // If the event was abandoned, the write log goes back with the snapshot.
        changes().pending_writes().take_open([&](const PendingWrites::PendingWrite& write) {
            write.kind == PendingWrites::Kind::summed ? changes().write_log().add_unordered(write.change)
                                                      : changes().write_log().add_ordered(write.key, write.change);
        });
        accessor().finish();
    }
    if (written.mark != 0) outputs_.push_back({event_->key, written});
    output_bytes_ += written.bytes;
    return written.flags;
}

[[gnu::flatten]] void WindowedWorker::post(LpId receiver, double time, Tiebreak rest, Content content) {
    const Uninterrupted whole;
    const std::uint32_t worker = worker_of(receiver);
    if (worker == number()) return static_cast<void>(pending_.add(Key::of(receiver, time, rest), content));
    mailbox().send_final(worker, Key::of(receiver, time, rest), content);
    if (!is_replaying()) delays().add(time - now());
    if (time < now() + lookahead_ || time == now()) [[unlikely]] {
        mailbox().send_notice(worker, Key::of(receiver, time, rest), {});
    }
}

void WindowedWorker::take_action(ActionFunction function, std::span<const std::byte> data) {
    Action::Held action = make_action(function, data);
    const Uninterrupted whole;
    if (action) context().actions.add(context().index, std::move(action));
}

void WindowedWorker::commit_output(const Key& gvt) {
    for (; !outputs_.empty() && outputs_.front().key < gvt; outputs_.pop_front())
        output_bytes_ -= outputs_.front().written.bytes;
    tidemark_commit_before(gvt.time, gvt.depth, index_of(gvt.receiver));
    show_progress();
}

void WindowedWorker::cancel_output_from(const Key& end) {
    for (; !outputs_.empty(); outputs_.pop_back()) {
        const auto& [key, written] = outputs_.back();
        if (key >= end) tidemark_rollback_from(index_of(key.receiver), written.mark, key.time, key.time);
    }
    output_bytes_ = 0;
    commit_output(end);
}

}  // namespace

constinit const Scheduler windowed_scheduler{
    .name = "windowed", .make_workers = make_workers<WindowedWorker>, .snapshots_all_lps = true};
TIDEMARK_REGISTER_SCHEDULER(windowed_scheduler);
constinit const Scheduler conservative_scheduler{.name = "conservative",
                                                 .make_workers = make_workers<WindowedWorker>,
                                                 .needs_lookahead = true,
                                                 .snapshots_all_lps = true};
TIDEMARK_REGISTER_SCHEDULER(conservative_scheduler);

}  // namespace tidemark::kernel
