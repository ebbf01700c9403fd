// A parallel run: the workers of all ranks speculate, and the main thread runs what must run alone.
#include "kernel/core/in_order.h"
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

    Tally run(std::uint64_t stretch) {
        alone_.initialise();
        while (alone_.run(stretch)) {
            const std::uint64_t before = speculated().events_committed;
            speculating_ = moving_ = {};
            // A pause for a round is no failure to speculate.
            while (speculate().gvt.time >= alone_.horizon() && alone_.run(0)) continue;
            stretch = next_stretch(stretch, speculated().events_committed - before, speculating_, moving_);
        }
        alone_.finalise();
        Tally tally = speculated();
        tally.add({.events_committed = alone_.events(), .events_run_alone = alone_.events()});
        return tally;
    }

private:
    Verdict speculate() {
        const auto start = Clock::now();
        const SharedStreamsGuarded guarded;
        tidemark_speculate();
        if (followers_ != nullptr) followers_->scatter(alone_.horizon());
        const auto scattered = Clock::now();
        const Verdict verdict = crew_.speculate(alone_.horizon());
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
    Clock::duration speculating_{};
    Clock::duration moving_{};
};

}  // namespace

Tally run_crew(const World& world, const Binding& binding, Scheduler scheduler, Followers* followers) {
    // One thread has nobody to be wrong about, so it saves no state.
    return CrewRun(world, binding, scheduler, followers).run(binding.workers() == 1 ? UINT64_MAX : 0);
}

}  // namespace tidemark::kernel
