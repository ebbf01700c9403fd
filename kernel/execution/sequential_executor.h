// Runs handlers one at a time in key order, with nothing to undo. This is the whole sequential engine, and the part of
// a parallel run that initialises, finalises, holds rounds, and runs the events that must run alone.
#pragma once

#include <tidemark/output.h>

#include <cmath>
#include <cstdint>
#include <optional>

#include "kernel/diagnosis/causes.h"
#include "kernel/execution/accessor.h"
#include "kernel/execution/action_executor.h"
#include "kernel/lp/extras.h"
#include "kernel/lp/round_times.h"

namespace tidemark::kernel {

// How far a paused run has come.
struct Progress {
    RoundTimes rounds;
    double last_time;
    std::uint64_t events;
};

// An Agenda holds the pending events. It has:
//   PendingSet* earliest();                   the set with the lowest key; its `peek` gives that event
//   void post(const Key&, const Content&);
//   void release(Event*);
//   bool vote(LpId);                          this LP can end; returns whether all can
//   void prepare(LpId);                       before the LP is looked at
//   uint32_t call_elsewhere(const Pass&, uint32_t next, bool& all_answers);   returns the next LP to call here
//   class Guard { Guard(Agenda&, const Key&, Lp&); static void after_handler(); };   lives for a handler's length
//   void give_memory_back();                  if it has workers: they will not speculate again
template <class Agenda>
class SequentialExecutor final : public Executor {
public:
    SequentialExecutor(const World& world, Agenda& agenda)
        : Executor(world),
          agenda_(agenda),
          memory_(world.memory()),
          rounds_(world.model.round_period, world.end, world.lps),
          action_executor_(world) {
        find_horizon();
    }

    void initialise() {
        call_every_lp({Pass::Kind::initialisation});
        set_run_state(RunState::running);
        if (world().model.round) plan_round();
    }

    // In place of `initialise`, once the agenda has the events and votes of a paused run.
    void go_on_from(const Progress& progress) {
        rounds_ = progress.rounds;
        rounds_.change_end(world().end);
        last_time_ = progress.last_time;
        events_before_ = progress.events;
        find_horizon();
    }
    // The run pauses before the first event at or past this time.
    void pause_at(double time) {
        if (time <= world().end) pause_time_ = time;
        find_horizon();
    }
    // These three are for when `run` has returned false.
    bool is_at_pause_time() const { return is_at_pause_time_; }
    bool is_paused() const {
        return !all_can_end_ && !stop_asked() && !stop_is_final && (decided() || is_at_pause_time_);
    }
    Progress progress() const { return {rounds_, last_time_, all_events()}; }

    // Runs at most `budget` events, and the rounds that are due before the next. Returns whether the run goes on.
    bool run(std::uint64_t budget) {
        mark_stack();
        for (mind_memory(); !decided(); mind_memory()) {
            PendingSet* pending = agenda_.earliest();
            Event* event = pending->peek();
            if (time_of(event) >= horizon_) [[unlikely]] {
                if (!pass_horizon(time_of(event))) return false;
                continue;
            }
            if (event == nullptr || budget-- == 0) return event != nullptr;
            pending->pop();
            prefetch(*pending);
            agenda_.prepare(event->key.receiver);
            event->key.sender != timer_sender ? execute(*event) : execute_timers(event->key, budget);
            agenda_.release(event);
        }
        return false;
    }

    // Says that events up to `time` have run elsewhere, and whether one of them ended the run.
    void advance(double time, bool ended) {
        memory_.end_speculating();
        last_time_ = std::max(last_time_, time);
        all_can_end_ |= ended;
    }

    // Says how many events have been committed elsewhere so far. The times of rounds depend on it.
    void count_elsewhere(std::uint64_t events) { events_elsewhere_ = events; }
    // No event at or past this time may run elsewhere, because a round, a pause or the end comes first.
    double horizon() const { return horizon_; }

    void finalise() {
        const double now = decided() || world().end == no_end ? last_time_ : world().end;
        constexpr double early = 0.9;
        Region::begin_closing();
        const bool ended_early = !decided() && world().end != no_end && last_time_ < early * world().end;
        const bool ran_out = call_every_lp({Pass::Kind::finalisation, now}) && ended_early;
        if (ran_out) ran_out_at_ = last_time_;
    }

    void require_alone(const char* reason) override { Causes::note_reason(reason); }

    ActionExecutor& action_executor() { return action_executor_; }
    std::uint64_t events() const { return events_; }
    std::uint64_t pass_calls() const { return pass_calls_; }
    double last_time() const { return last_time_; }
    // Once it is finalised: the last event's time, if the model had no more long before its end time.
    std::optional<double> ran_out_at() const { return ran_out_at_; }

private:
    static constexpr std::uint64_t events_per_showing = 256;

    struct alignas(Event) Header {
        ActionFunction function;
        std::size_t size;
    };

    bool decided() const { return all_can_end_ || stop_asked() || stop_from_outside.load(std::memory_order_relaxed); }

    void mind_memory() {
        if (memory_.is_pressing()) [[unlikely]] {
            relieve_memory();
        }
    }

    [[gnu::noinline]] void relieve_memory() {
        const auto free_workers = [this] {
            if constexpr (requires { agenda_.give_memory_back(); }) agenda_.give_memory_back();
        };
        memory_.relieve(free_workers, [this] {
            for (std::uint32_t lp = 0; lp < world().lps; ++lp) world()[LpId{lp}].state.heap.drop_unused_pages();
        });
    }

    void execute(const Event& event) {
        Lp& lp = world()[event.key.receiver];
        const typename Agenda::Guard guard(agenda_, event.key, lp);
        const Visit visit(*this, event.key, lp, event.type);
        begin_event(event.key);
        end_event(event.key, lp, handle(event, lp, must_ask(lp)));
    }

    // While the LP's next timer is the next event of all, it runs with no wake-up. `budget` counts those.
    [[gnu::noinline, gnu::flatten]] void execute_timers(Key key, std::uint64_t& budget) {
        Lp& lp = world()[key.receiver];
        Timers& timers = *Extras::find(lp.state.heap)->timers;
        for (bool is_due = timers.wake();; is_due = true, --budget) {
            const typename Agenda::Guard guard(agenda_, key, lp);
            const Visit visit(*this, key, lp, 0);
            if (is_due) {
                begin_event(key);
                bool can_end = false;
                in_models_environment([&] {
                    run_first(timers);
                    can_end = must_ask(lp) && world().model.can_end(index_of(key.receiver), lp.state.model);
                });
                end_event(key, lp, can_end);
            }
            const Timers::Due* next = timers.first_without_wake_up(world().kept_until());
            if (next == nullptr) return;
            key.time = next->time;
            key.depth = next->depth;
            key.count = next->count;
            if (budget == 0 || !comes_next(key)) return plan_wake_up(timers);
        }
    }
    bool comes_next(const Key& key) {
        if (decided() || memory_.is_pressing() || key.time >= horizon_) return false;
        const Event* other = agenda_.earliest()->peek();
        return other == nullptr || key.is_before(other->key);
    }

    void begin_event(const Key& key) {
        last_time_ = key.time;
        if (++events_ % events_per_showing == 0) [[unlikely]] {
            world().gauges().alone.show(events_, 0, last_time_);
        }
    }
    void end_event(const Key& key, Lp& lp, bool can_end) {
        after_handler(key);
        count_committed(key);
        if (!can_end) return;
        lp.can_end = true;
        all_can_end_ = agenda_.vote(key.receiver);
    }

    static double time_of(const Event* event) { return event == nullptr ? no_end : event->key.time; }

    std::uint64_t all_events() const { return events_before_ + events_ + events_elsewhere_; }

    void plan_round() {
        rounds_.plan(time_of(agenda_.earliest()->peek()), all_events());
        find_horizon();
    }
    void find_horizon() {
        horizon_ = std::min({rounds_.next(), pause_time_, world().may_be_extended ? world().end : RoundTimes::never});
    }

    // Returns whether the run goes on.
    [[gnu::noinline]] bool pass_horizon(double next_event) {
        is_at_pause_time_ = next_event != no_end && pause_time_ <= std::min(next_event, rounds_.next());
        if (is_at_pause_time_ || next_event < rounds_.next()) return false;
        hold_round();
        return true;
    }

    void hold_round() {
        if (rounds_.depends_on_end()) end_time_has_mattered = true;
        const bool all_agree = call_every_lp({Pass::Kind::round, rounds_.next()});
        set_run_state(RunState::running);
        mark_stack();
        if (all_agree) return advance(rounds_.next(), true);
        plan_round();
    }

    // Returns whether every answer was yes.
    bool call_every_lp(const Pass& pass) {
        begin_pass(pass);
        mark_stack();
        bool all = true;
        for (std::uint32_t index = 0;; ++index, ++pass_calls_) {
            index = agenda_.call_elsewhere(pass, index, all);
            if (index == world().lps) return all;
            mind_memory();
            if (cut_short.load(std::memory_order_relaxed)) return all;
            const Key key{.time = pass.time(), .receiver = LpId{index}};
            agenda_.prepare(key.receiver);
            Lp& lp = world()[key.receiver];
            const typename Agenda::Guard guard(agenda_, key, lp);
            if (pass.output_time() != key.time) tidemark_begin_event(index, pass.output_time(), 0, TIDEMARK_ALONE);
            const Visit visit(*this, key, lp, 0);
            all &= call_for(pass);
            after_handler(key);
        }
    }

    void after_handler(const Key& key) {
        Agenda::Guard::after_handler();
        if (!actions_.empty()) [[unlikely]] {
            run_actions(key);
        }
    }

    // Each is a Header and its data, in whole Headers.
    void take_action(ActionFunction function, std::span<const std::byte> data) override {
        const LibraryScope scope;
        const std::size_t at = actions_.size();
        actions_.resize(at + 1 + headers_for(data.size()));
        actions_[at] = {function, data.size()};
        std::ranges::copy(data, reinterpret_cast<std::byte*>(actions_.data() + at + 1));
    }
    static std::size_t headers_for(std::size_t size) { return (size + sizeof(Header) - 1) / sizeof(Header); }

    [[gnu::noinline]] void run_actions(const Key& key) {
        const Accessor::ForAction watched;
        for (std::size_t at = 0; at < actions_.size(); at += 1 + headers_for(actions_[at].size)) {
            const std::span data(reinterpret_cast<const std::byte*>(actions_.data() + at + 1), actions_[at].size);
            Accessor::give_to_action(Extent::of(data.data(), data.size()));
            action_executor_.run(key, actions_[at].function, data, Agenda::Guard::after_handler);
        }
        actions_.clear();
    }

    [[gnu::flatten]] void post(LpId receiver, double time, Tiebreak rest, Content content) override {
        agenda_.post(Key::of(receiver, time, rest), content);
    }

    Agenda& agenda_;
    MemoryLimit& memory_;
    RoundTimes rounds_;
    ActionExecutor action_executor_;
    std::vector<Header> actions_;  // of the running handler
    double horizon_ = RoundTimes::never;
    double pause_time_ = RoundTimes::never;
    bool is_at_pause_time_ = false;
    double last_time_ = 0;
    std::uint64_t events_before_ = 0;  // the last pause
    std::uint64_t events_ = 0;
    std::uint64_t pass_calls_ = 0;
    std::uint64_t events_elsewhere_ = 0;
    bool all_can_end_ = false;
    std::optional<double> ran_out_at_;
};

}  // namespace tidemark::kernel
