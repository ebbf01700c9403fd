// Runs handlers one at a time in key order, with nothing to undo. This is the whole sequential engine, and the part of
// a parallel run that initialises, finalises, and runs the events that must run alone.
#pragma once

#include <cstdint>

#include "kernel/core/executor.h"

namespace tidemark::kernel {

// An Agenda holds the pending events. It has:
//   PendingSet* earliest();                   the set with the lowest key; its `peek` gives that event
//   void post(const Key&, const Content&);
//   void release(Event*);
//   bool vote(LpId);                          this LP can end; returns whether all can
//   class Guard { Guard(Agenda&, const Key&, Lp&); };   lives for the length of a handler
template <class Agenda>
class InOrder final : public Executor {
public:
    InOrder(const World& world, Agenda& agenda) : Executor(world), agenda_(agenda) {}

    void initialise() {
        for_each_lp(Stage::initialising, [&](LpId lp) { world().model.initialise(lp); });
        set_stage(Stage::running);
    }

    // Runs at most `budget` events. Returns whether the run goes on.
    bool run(std::uint64_t budget) {
        for (; !decided(); --budget) {
            PendingSet* pending = agenda_.earliest();
            Event* event = pending->peek();
            if (event == nullptr || budget == 0) return event != nullptr;
            pending->pop();
            prefetch(*pending);
            execute(*event);
            agenda_.release(event);
        }
        return false;
    }

    // Says that events up to `time` have run elsewhere, and whether one of them ended the run.
    void advance(double time, bool ended) {
        last_time_ = std::max(last_time_, time);
        all_can_end_ |= ended;
    }

    void finalise() {
        const double now = decided() || world().end == no_end ? last_time_ : world().end;
        for_each_lp(Stage::finalising, [&](LpId lp) { world().model.finalise(lp, now, world()[lp].state.model); });
    }

    std::uint64_t events() const { return events_; }

private:
    bool decided() const { return all_can_end_ || stop_asked() || stop_from_outside.load(std::memory_order_relaxed); }

    void execute(const Event& event) {
        Lp& lp = world()[event.key.receiver];
        const typename Agenda::Guard guard(agenda_, event.key, lp);
        const Visit visit(*this, event.key, lp, event.type);
        last_time_ = event.key.time;
        ++events_;
        if (handle(event, lp, must_ask(lp))) {
            lp.can_end = true;
            all_can_end_ = agenda_.vote(event.key.receiver);
        }
    }

    template <class Call>
    void for_each_lp(Stage stage, Call&& call) {
        set_stage(stage);
        for (std::uint32_t index = 0; index < world().lps; ++index) {
            const Key key{.receiver = LpId{index}};
            Lp& lp = world()[key.receiver];
            const typename Agenda::Guard guard(agenda_, key, lp);
            const Visit visit(*this, key, lp, 0);
            call(key.receiver);
        }
    }

    [[gnu::flatten]] void post(LpId receiver, double time, Content content) override {
        agenda_.post(key_for(receiver, time), content);
    }

    Agenda& agenda_;
    double last_time_ = 0;
    std::uint64_t events_ = 0;
    bool all_can_end_ = false;
};

}  // namespace tidemark::kernel
