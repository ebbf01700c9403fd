// The worker of a Time Warp scheduler: the GVT loop, and the path of an event.
#pragma once

#include "kernel/base/backoff.h"
#include "kernel/time_warp/optimism.h"
#include "kernel/time_warp/time_warp.h"
#include "kernel/time_warp/worker.h"

namespace tidemark::kernel {

// `Self` is the scheduler's own worker. It has these, and may hide the protected ones below:
//   std::size_t run_events();          takes in messages, picks events to `process`, and sends; returns how many
//   void keep(Step*, Lp&);             remembers a new step, for the next two
//   void advance_to(const GvtDecision&);   commits the steps before GVT
//   void undo_from(const Key&);        undoes all others, and sends what that retracts
//   Report report();
template <class Self>
class OptimisticWorker : public TimeWarp, public Worker {
public:
    OptimisticWorker(const WorkerContext& context, Pool::Users users)
        : TimeWarp(context.world, users), Worker(context) {}

    GvtDecision speculate() final {
        before_speculating();
        choose_state_saving(phase().forces_rollbacks);
        tidemark_keep_lps(keeps_its_steps());
        Backoff backoff;
        bool reported = false;
        for (std::size_t unreported = 0;;) {
            if (const auto found = reported ? decision() : std::nullopt) {
                set_busy(keeps_its_steps());
                if (found->next != GvtDecision::Next::speculate) {
                    self().undo_from(found->gvt);
                    set_busy(false);
                    return *found;
                }
                self().advance_to(*found);
                backoff.reset();
                reported = false;
            }
            const std::size_t ran = self().run_events();
            unreported += ran;
            if (!reported && (ran == 0 || self().is_report_due(unreported))) {
                post_report(self().report());
                reported = true;
                unreported = 0;
            }
            pump();
            set_busy(ran != 0 && keeps_its_steps());
            if (ran == 0) self().idle();
            ran == 0 ? backoff.wait() : backoff.reset();
        }
    }

    SpeculativeAccessor& accessor() final { return AbortableExecutor::accessor(); }
    void hand_over(Lp& lp) final { end_interval(lp); }
    const Counters& counters() const final { return counts(); }

protected:
    // The path of an event that the scheduler has taken. Call it from `guarded`, which undoes the step if its handler
    // is abandoned. The step is later undone by a straggler or an anti-message, or committed once GVT has passed it.
    [[gnu::always_inline]] void process(Event* event, Lp& lp) {
        if (is_straggler(event->key, lp)) [[unlikely]] {
            undo(lp, event->key);  // Restores a checkpoint, coasts forward, and cancels events and output.
            self().after_rollback();
        }
        self().before_step(event->key, lp);
        Step* step = begin_step(event, lp);  // Takes a checkpoint if one is due, or starts an undo log.
        self().keep(step, lp);
        if (sampler().due()) [[unlikely]] {
            return run_sampled(step, lp);
        }
        run_step(step, lp);  // Calls the handler, whose sends come to `post`.
    }

    void retract(Receipt receipt, const Key& cause) override { mailbox().retract(receipt, cause); }
    void confirm(Receipt receipt) override { mailbox().confirm(receipt); }
    void take_action(ActionFunction function, std::span<const std::byte> data) final {
        Action::Held action = make_action(function, data);
        if (!action) return;
        const Uninterrupted whole;
        note(Effect(action->share()), sizeof(Action) + data.size());
        context().actions.add(context().index, std::move(action));
    }
    // These two matter only to a scheduler that has versions.
    void announce(const Key& /*key*/, const Content& /*notice*/) override {}
    void versions_written() override {}

    void after_rollback() {}
    void before_step(const Key& /*key*/, Lp& /*lp*/) {}
    void sampled(Step* /*step*/, double /*nanoseconds*/) {}
    void idle() {}
    bool is_report_due(std::size_t events) const {
        return optimism_.report_due(events, event_nanoseconds(), uncommitted_bytes());
    }
    Optimism& optimism() { return optimism_; }
    const Optimism& optimism() const { return optimism_; }
    double seconds_for(std::size_t events) const { return static_cast<double>(events) * event_nanoseconds() * 1e-9; }

private:
    Self& self() { return static_cast<Self&>(*this); }

    [[gnu::noinline]] void run_sampled(Step* step, Lp& lp) {
        const Key key = step->event->key;
        const auto start = Clock::now();
        run_step(step, lp);
        const double nanoseconds = std::chrono::duration<double, std::nano>(Clock::now() - start).count();
        self().sampled(step, nanoseconds);
        sampler().add(key, nanoseconds, event_nanoseconds());
    }

    Optimism optimism_{world().memory_budget.window};
};

}  // namespace tidemark::kernel
