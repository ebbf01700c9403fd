// A parallel run: the workers of all ranks speculate, and the main thread runs what must run alone.
#include "kernel/core/in_order.h"
#include "kernel/core/live_tally.h"
#include "kernel/schedulers/contest.h"
#include "kernel/schedulers/crew/crew_agenda.h"
#include "kernel/schedulers/scheduler.h"
#include "kernel/schedulers/stretch.h"
#include "kernel/state/shared_streams.h"

namespace tidemark::kernel {
namespace {

using Clock = std::chrono::steady_clock;

class CrewRun {
public:
    CrewRun(const World& world, const Binding& binding, Scheduler scheduler, Followers* followers)
        : followers_(followers),
          crew_(world, binding, scheduler, followers != nullptr ? &followers->network() : nullptr),
          agenda_(world, crew_, followers),
          alone_(world, agenda_) {}

    Tally run(std::uint64_t stretch, bool contested) {
        if (contested) contest_.emplace();
        const LiveTally live([this] { return total(); });
        alone_.initialise();
        while (alone_.run(stretch)) {
            const std::uint64_t before = speculated().events_committed;
            const Verdict verdict = take_turn();
            const std::uint64_t events = speculated().events_committed - before;
            if (contest_ && verdict.next == Verdict::Next::pause) {
                stretch = 0;
                contest_->judge(rate(events, speculating_), run_single(Contest::trial));
                run_single(contest_->single_turn());
            } else {
                stretch = next_stretch(stretch, events, speculating_, moving_);
            }
        }
        alone_.finalise();
        return total();
    }

private:
    Tally total() const {
        Tally tally = speculated();
        tally.add({.events_committed = alone_.events(),
                   .events_run_alone = alone_.events() - single_events_,
                   .events_on_one_thread = single_events_});
        return tally;
    }

    static double rate(std::uint64_t events, std::chrono::duration<double> time) {
        return static_cast<double>(events) / time.count();
    }

    // A pause for a round is no failure to speculate, so the turn goes on after it.
    Verdict take_turn() {
        // Until then, start-up and a window that is still finding its size would decide the contest.
        constexpr std::uint64_t warm_up_events = 30'000;
        Turn turn{.least_events = warm_up_events};
        if (contest_) turn.end = Clock::now() + std::chrono::ceil<Clock::duration>(contest_->parallel_turn());
        speculating_ = moving_ = {};
        for (;;) {
            turn.horizon = alone_.horizon();
            const Verdict verdict = speculate(turn);
            if (verdict.gvt.time < turn.horizon || !alone_.run(0)) return verdict;
        }
    }

    // Returns the events a second.
    double run_single(Contest::Duration length) {
        constexpr std::uint64_t events_per_look = 1024;
        const auto start = Clock::now();
        const std::uint64_t before = alone_.events();
        for (std::uint64_t batch = 1; Clock::now() - start < length && alone_.run(batch);)
            batch = std::min(2 * batch, events_per_look);
        single_events_ += alone_.events() - before;
        return rate(alone_.events() - before, Clock::now() - start);
    }

    Verdict speculate(const Turn& turn) {
        const auto start = Clock::now();
        const SharedStreamsGuarded guarded;
        tidemark_speculate();
        if (followers_ != nullptr) followers_->scatter(turn.horizon);
        const auto scattered = Clock::now();
        const Verdict verdict = crew_.speculate(turn);
        const auto paused = Clock::now();
        tidemark_settle();
        double last_time = crew_.last_committed_time();
        if (followers_ != nullptr) {
            last_time = std::max(last_time, followers_->gather());
            moving_ += scattered - start + (Clock::now() - paused);
        }
        speculating_ += paused - scattered;
        alone_.advance(last_time, verdict.next == Verdict::Next::end_by_vote);
        alone_.count_elsewhere(speculated().events_committed);
        return verdict;
    }

    Tally speculated() const {
        Tally tally = crew_.tally();
        if (followers_ != nullptr) tally.add(followers_->tally());
        return tally;
    }

    Followers* followers_;
    Crew crew_;
    CrewAgenda agenda_;
    InOrder<CrewAgenda> alone_;
    std::optional<Contest> contest_;
    std::uint64_t single_events_ = 0;
    Clock::duration speculating_{};
    Clock::duration moving_{};
};

}  // namespace

Tally run_crew(const World& world, const Binding& binding, Scheduler scheduler, Followers* followers,
               bool may_drop_threads) {
    // One thread has nobody to be wrong about, so it saves no state.
    return CrewRun(world, binding, scheduler, followers)
        .run(binding.workers() == 1 ? UINT64_MAX : 0, may_drop_threads && followers == nullptr);
}

}  // namespace tidemark::kernel
