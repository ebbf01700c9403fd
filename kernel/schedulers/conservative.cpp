// The conservative scheduler. An event sent to another LP is at least the lookahead ahead, so after a GVT round every
// event before GVT plus the lookahead is safe, and runs with no state saved.
//
// A run can still end, or an event need to run alone, in the middle of such a window, when other workers have gone past
// it. Then all go back to the one snapshot that they took when they began, and run up to that point again in silence.
#include "common/uninterrupted.h"
#include "kernel/base/backoff.h"
#include "kernel/execution/watchdog.h"
#include "kernel/lp/image.h"
#include "kernel/time_warp/abortable_executor.h"
#include "kernel/time_warp/scheduler.h"

namespace tidemark::kernel {
namespace {

class alignas(no_false_sharing) ConservativeWorker final : public Worker, public AbortableExecutor {
public:
    explicit ConservativeWorker(const WorkerContext& context) : Worker(context), AbortableExecutor(context.world) {}

    GvtDecision speculate() override {
        before_speculating();
        tidemark_keep_lps(true);
        lps_.clear();
        for (std::uint32_t lp = 0; lp < world().lps; ++lp) {
            if (worker_of(LpId{lp}) == number()) lps_.push_back(LpId{lp});
        }
        take_snapshot();
        const Progress start = progress_;
        const Profile counted = profile();
        progress_.latest = {};
        mode_ = TIDEMARK_SPECULATIVE;
        end_ = {.time = phase().horizon};
        GvtDecision decision = exchange();
        for (; goes_on(decision); decision = exchange()) run_window(decision.gvt);
        if (abandoned_ && progress_.latest == decision.gvt && alone_because() == Watchdog::reason)
            Watchdog::be_more_patient();
        if (!decision.overshot) return decision;

        cancel_output_from(decision.gvt);
        restore_snapshot();
        const std::uint64_t run = progress_.counters.events_committed;
        progress_ = start;
        profile() = counted;
        freed_.clear();
        changes().write_log().clear();
        abandoned_ = false;
        mode_ = TIDEMARK_REPLAY;
        end_ = decision.gvt;
        for (Key gvt = exchange().gvt; gvt < end_; gvt = exchange().gvt) run_window(gvt);
        progress_.counters.events_rolled_back += run - progress_.counters.events_committed;
        progress_.counters.events_replayed += progress_.counters.events_committed - start.counters.events_committed;
        progress_.counters.alone_because = alone_because();
        return decision;
    }

    void come_to_rest(const Key& gvt) override {
        commit_output(gvt);
        for (void* block : std::exchange(freed_, {})) std::free(block);
    }

    SpeculativeAccessor& accessor() override { return AbortableExecutor::accessor(); }
    Versions* versions() override { return nullptr; }
    Attempt attempt() const override { return {.event = event_, .repeats = mode_ == TIDEMARK_REPLAY}; }
    std::uint64_t execution() const override {
        return running_heap == nullptr || mode_ == TIDEMARK_REPLAY ? 0 : executions_;
    }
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
    // What going back to the snapshot undoes.
    struct Progress {
        Counters counters;
        Key latest;  // the last event begun
        Key last_vote;
        std::uint32_t undecided = 0;
    };

    struct Output {
        Key key;
        tidemark_event_output written;
    };

    void take_snapshot() {
        snapshot_.clear();
        Packer out([this](Piece& piece) { snapshot_.push_back(std::exchange(piece, {})); });
        for (const LpId lp : lps_) write_image(out, world()[lp]);
        write_events(out, std::array{&pending_});
    }

    void restore_snapshot() {
        Unpacker in([this](Piece& piece) { piece = std::move(snapshot_.front()), snapshot_.pop_front(); });
        for (const LpId lp : lps_) read_image(in, world()[lp]);
        pending_.clear();
        read_events(in, [this](const Key& key, const Content& content) { pending_.add(key, content); });
    }

    // A pause waits until all have caught up with the foremost, which saves the replay.
    bool goes_on(const GvtDecision& decision) {
        if (decision.next != GvtDecision::Next::pause || !decision.overshot)
            return decision.next == GvtDecision::Next::speculate;
        end_ = std::min(end_, decision.latest.successor());
        return true;
    }

    // Reports, waits for the decision, and takes in every message that the round covers.
    GvtDecision exchange() {
        mailbox().flush();
        const Event* next = pending_.peek();
        const Key own = abandoned_ ? progress_.latest : next != nullptr ? next->key : Key::never();
        const Key sent = mailbox().take_earliest_sent();
        post_report({.earliest = std::min(own, sent),
                     .blocked = own <= sent && (abandoned_ || own >= end_),
                     .pause = mode_ == TIDEMARK_SPECULATIVE &&
                              (changes().wants_pause() || must_pause() || is_phase_over(phase_seconds(), 0)),
                     .last_vote = progress_.undecided == 0 ? std::optional(progress_.last_vote) : std::nullopt,
                     .latest = progress_.latest});
        std::optional<GvtDecision> found;
        for (Backoff backoff; pump(), !(found = decision()); backoff.wait()) receive();
        receive();
        return *found;
    }

    void receive() {
        mailbox().receive([this](const Key& key, const Content& content) { return pending_.add(key, content); },
                          [](Event* /*never cancelled*/) {});
    }

    void run_window(const Key& gvt) {
        if (mode_ == TIDEMARK_SPECULATIVE) commit_output(gvt);
        if (!abandoned_ && !completes([&] { run_events(gvt); })) recover();
    }

    // A long window is cut short, so that output is committed while it lasts.
    void run_events(const Key& gvt) {
        constexpr std::size_t events_per_look = 64;
        const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(20);
        const double safe = gvt.time + world().lookahead;
        for (std::size_t ran = 1; output_bytes_ < world().memory_budget.window; ++ran) {
            Event* event = pending_.peek();
            if (event == nullptr || (event->key.time >= safe && event->key != gvt) || event->key >= end_) return;
            pending_.pop();
            prefetch(pending_);
            execute(event);
            if (ran % events_per_look != 0) continue;
            mailbox().flush();
            if (std::chrono::steady_clock::now() > deadline) return;
        }
    }

    void execute(Event* event) {
        const Key& key = progress_.latest = (event_ = event)->key;
        Lp& lp = world()[key.receiver];
        ++executions_;
        enter(*event, lp, mode_);
        const bool voted = handle(*event, lp, must_ask(lp));
        if (const std::uint32_t flags = end_event(); flags != 0) [[unlikely]] {
            require_alone((flags & TIDEMARK_NO_REPLAY) != 0 ? "fopen or fclose" : changed_format);
        }
        if (has_actions && !outputs_.empty() && outputs_.back().key == key) check_output_after_actions(key, lp);
        if (voted) [[unlikely]] {
            lp.can_end = true;
            progress_.last_vote = key;
            count_undecided(-1);
        }
        if (!was_void(*event)) {
            progress_.counters.last_time = key.time;
            ++progress_.counters.events_committed;
            count_committed(event->key);
        }
        event->release(pool_);
        if (world().memory().is_short()) [[unlikely]] {
            lp.state.heap.drop_unused_pages();
        }
    }

    // Returns the event's flags.
    std::uint32_t end_event() {
        const tidemark_event_output written = leave();
        if (accessor().is_busy()) [[unlikely]] {
            // If the event was abandoned, the phase is repeated, and so is the write log.
            if (std::unique_ptr<AccessSet> access_set = accessor().finish()) changes().commit(std::move(access_set));
        }
        if (written.mark != 0) outputs_.push_back({progress_.latest, written});
        output_bytes_ += written.bytes;
        return written.flags;
    }

    void recover() {
        end_event();
        if (mode_ == TIDEMARK_REPLAY) replay_went_astray(alone_because());
        event_->release(pool_);
        abandoned_ = true;
    }

    void post(LpId receiver, double time, Tiebreak rest, Content content) override {
        const Uninterrupted whole;
        if (const std::uint32_t worker = worker_of(receiver); worker != number()) {
            mailbox().send_final(worker, Key::of(receiver, time, rest), content);
        } else {
            pending_.add(Key::of(receiver, time, rest), content);
        }
    }

    void take_action(ActionFunction function, std::span<const std::byte> data) override {
        Action::Held action = make_action(function, data);
        const Uninterrupted whole;
        if (action) context().actions.add(context().index, std::move(action));
    }

    void commit_output(const Key& gvt) {
        for (; !outputs_.empty() && outputs_.front().key < gvt; outputs_.pop_front())
            output_bytes_ -= outputs_.front().written.bytes;
        tidemark_commit_before(gvt.time, gvt.depth, index_of(gvt.receiver));
        show_progress();
    }

    void cancel_output_from(const Key& end) {
        for (; !outputs_.empty() && outputs_.back().key >= end; outputs_.pop_back()) {
            const auto& [key, written] = outputs_.back();
            tidemark_rollback_from(index_of(key.receiver), written.mark, key.time, key.time);
        }
        commit_output(end);
        output_bytes_ = 0;
    }

    Pool pool_;
    PendingSet pending_{pool_};
    std::vector<LpId> lps_;
    std::deque<Piece> snapshot_;
    Progress progress_;
    tidemark_mode mode_ = TIDEMARK_SPECULATIVE;
    Key end_;                     // No event at or past this runs.
    std::deque<Output> outputs_;  // not yet committed, in order
    std::size_t output_bytes_ = 0;
    std::vector<void*> freed_;
    Event* event_ = nullptr;
    std::uint64_t executions_ = 0;
    bool abandoned_ = false;  // The last event begun must run alone.
};

}  // namespace

constinit const Scheduler conservative_scheduler{.name = "conservative",
                                                 .make_workers = make_workers<ConservativeWorker>,
                                                 .needs_lookahead = true,
                                                 .snapshots_all_lps = true};
TIDEMARK_REGISTER_SCHEDULER(conservative_scheduler);

}  // namespace tidemark::kernel
