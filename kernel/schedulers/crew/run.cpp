// A parallel run: the workers of all ranks speculate, and the main thread runs what must run alone and steers.
#include "kernel/core/in_order.h"
#include "kernel/core/live_tally.h"
#include "kernel/globals/sharing.h"
#include "kernel/run/engines.h"
#include "kernel/schedulers/crew/crew_agenda.h"
#include "kernel/schedulers/steering/steering.h"
#include "kernel/schedulers/stretch.h"
#include "kernel/state/region.h"
#include "kernel/state/shared_streams.h"
#include "kernel/state/trailblazer.h"

namespace tidemark::kernel {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) { return Turn::Duration(Clock::now() - start).count(); }

Sharing::Reach reach_of(const Binding& binding) {
    using enum Sharing::Reach;
    return binding.ranks() > 1 ? ranks : binding.workers() > 1 ? threads : one_thread;
}

class CrewRun {
public:
    CrewRun(const World& world, Steering& steering, Followers* followers)
        : world_(world),
          steering_(steering),
          plan_(steering.plan()),
          followers_(followers),
          crew_(world, plan_.binding, plan_.scheduler,
                followers != nullptr ? &followers->network() : nullptr),
          agenda_(world, crew_, followers),
          alone_(world, agenda_),
          sharing_(world, reach_of(plan_.binding), [this] { return alone_.events(); }) {}

    Tally run() {
        const LiveTally live([this] { return total(); });
        initialise();
        while (run_lap()) continue;
        steering_.count(take_efforts());
        alone_.finalise();
        return total();
    }

private:
    void initialise() {
        std::optional<Trailblazer> ahead;
        if (plan_.binding.active()[0] > 1 && world_.memory_terms.limit == 0) ahead.emplace(world_.memory());
        alone_.initialise();
    }

    // Follows the plan, and asks for the next. Returns whether the run goes on.
    bool run_lap() {
        if (is_short_of_memory()) return run_to_end();
        const auto changing = Clock::now();
        if (crew_.regroup(plan_.binding, plan_.scheduler)) agenda_.find_sets();
        Lap lap{.change_seconds = seconds_since(changing)};
        began_ = Clock::now();
        events_before_ = total().events_committed;
        if (!(plan_.scheduler == &single_thread ? run_single() : run_parallel())) return false;
        lap.seconds = seconds_since(began_);
        lap.events = total().events_committed - events_before_;
        for (const PendingSet* set : crew_.pending_sets()) lap.pending += set->size();
        lap.state_bytes = Region::used().size();
        if (plan_.scheduler == &single_thread) lap.useful_seconds = lap.seconds;
        const auto deciding = Clock::now();
        steering_.steer(lap, take_efforts(), pause_seconds_ + deciding_seconds_, alone_.last_time());
        deciding_seconds_ = seconds_since(deciding);
        return true;
    }

    bool lap_is_over() const {
        return seconds_since(began_) >= plan_.seconds || total().events_committed - events_before_ >= plan_.events;
    }

    bool run_single() {
        constexpr std::uint64_t events_per_look = 1024;
        // With no other way to run, these count as run alone.
        const bool chosen = plan_.binding.workers() > 1;
        sharing_.ignore_reads();
        for (std::uint64_t batch = 1;; batch = std::min(2 * batch, events_per_look)) {
            const std::uint64_t so_far = alone_.events();
            const bool goes_on = alone_.run(batch);
            single_events_ += chosen ? alone_.events() - so_far : 0;
            if (!goes_on) return false;
            if (lap_is_over()) return true;
        }
    }

    // The limit's thread is too slow for a few large copies, so those are foreseen whenever the heaps have grown.
    bool is_short_of_memory() {
        if (plan_.binding.workers() == 1) return false;
        if (speculated().short_of_memory) return true;
        const std::size_t heaps = Region::used().size();
        if (heaps < heaps_foreseen_) return false;
        heaps_foreseen_ = heaps + heaps / 8 + 1;
        std::size_t largest = 0;
        std::size_t all = 0;
        for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
            const std::size_t size = world_[LpId{lp}].state.checkpoint_size();
            largest = std::max(largest, size);
            all += size;
        }
        std::size_t copies = plan_.scheduler->snapshots_all_lps ? all : 2 * largest * plan_.binding.active()[0];
        if (followers_ != nullptr) copies += heaps - std::min(heaps, all);  // They get the unused pages too.
        return !world_.memory().has_room_for(copies);
    }

    // On one thread, which saves no state. Returns false, because the run does not go on.
    bool run_to_end() {
        agenda_.give_memory_back();
        while (run_single()) {
            began_ = Clock::now();
            events_before_ = total().events_committed;
        }
        return false;
    }

    bool run_parallel() {
        for (bool first = true;; first = false) {
            if (!run_due_alone()) return false;
            if (!first && lap_is_over()) return true;
            if (is_short_of_memory()) return run_to_end();
            if (!sharing_.can_speculate()) {
                plan_stretch();
                continue;
            }
            const Turn turn{alone_.horizon(), Turn::Duration(plan_.seconds - seconds_since(began_)), plan_.events,
                            plan_.careless};
            const Verdict verdict = speculate(turn);
            // A pause, for a round of the model or to steer, is no failure to speculate.
            if (verdict.next != Verdict::Next::blocked || verdict.gvt.time >= turn.horizon) continue;
            plan_stretch();
        }
    }

    // The first of a stretch is the one that had to run alone, and may take much longer than the others.
    bool run_due_alone() {
        constexpr std::uint64_t least_sample = 15;
        constexpr std::uint64_t most_watched_events = 256;
        const std::uint64_t due = std::exchange(due_alone_, 0);
        if (due <= least_sample) return alone_.run(due);
        if (!alone_.run(1)) return false;
        const std::uint64_t watched = std::min(due, most_watched_events) - 1;
        auto start = Clock::now();
        std::uint64_t sample = watched;
        if (!alone_.run(watched)) return false;
        if (due > most_watched_events) {
            sharing_.ignore_reads();
            start = Clock::now();
            if (!alone_.run(sample = due - most_watched_events)) return false;
        }
        alone_event_time_ = (Clock::now() - start) / sample;
        return true;
    }

    // A test of the engine wants many changes between speculating and running alone.
    void plan_stretch() {
        constexpr std::uint64_t longest_if_careless = 32;
        const std::uint64_t so_far = speculated().events_committed;
        const std::uint64_t events = so_far - std::exchange(events_at_stretch_, so_far);
        stretch_ = next_stretch(stretch_, {events, std::exchange(speculating_, {}), std::exchange(moving_, {}),
                                           events * alone_event_time_});
        due_alone_ = stretch_ = plan_.careless ? std::min(stretch_, longest_if_careless) : stretch_;
    }

    Verdict speculate(Turn turn) {
        const auto start = Clock::now();
        if (sharing_.prepare()) {
            crew_.end_intervals();
            if (followers_ == nullptr) moving_ += Clock::now() - start;
        }
        const SharedStreamsGuarded guarded;
        tidemark_speculate();
        if (followers_ != nullptr) followers_->scatter(plan_.binding, plan_.scheduler, turn);
        const auto scattered = Clock::now();
        const Verdict verdict = crew_.speculate(turn);
        const auto paused = Clock::now();
        tidemark_settle();
        std::vector<Ledger*> ledgers = crew_.ledgers();
        if (followers_ != nullptr) {
            followers_->gather(ledgers);
            moving_ += scattered - start + (Clock::now() - paused);
        }
        const Tally tally = speculated();
        sharing_.settle(ledgers, tally.events_committed);
        speculating_ += paused - scattered;
        pause_seconds_ = Turn::Duration(scattered - start).count() + seconds_since(paused);
        alone_.advance(tally.last_time, verdict.next == Verdict::Next::end_by_vote);
        alone_.count_elsewhere(tally.events_committed);
        return verdict;
    }

    Tally speculated() const {
        Tally tally = crew_.tally();
        if (followers_ != nullptr) tally.add(followers_->tally());
        return tally;
    }

    Tally total() const {
        Tally tally = speculated();
        tally.add({.events_committed = alone_.events(),
                   .events_run_alone = alone_.events() - single_events_,
                   .events_on_one_thread = single_events_});
        return tally;
    }

    std::vector<Effort> take_efforts() {
        std::vector<Effort> efforts = crew_.take_efforts();
        if (followers_ != nullptr) followers_->take_efforts(efforts);
        return efforts;
    }

    const World& world_;
    Steering& steering_;
    const Plan& plan_;
    Followers* followers_;
    Crew crew_;
    CrewAgenda agenda_;
    InOrder<CrewAgenda> alone_;
    Sharing sharing_;
    Clock::time_point began_;  // this lap
    std::uint64_t events_before_ = 0;
    std::size_t heaps_foreseen_ = 0;
    double pause_seconds_ = 0;
    double deciding_seconds_ = 0;
    std::uint64_t single_events_ = 0;
    std::uint64_t stretch_ = 0;
    std::uint64_t due_alone_ = 0;
    Clock::duration alone_event_time_{};
    // Since an event last had to run alone.
    std::uint64_t events_at_stretch_ = 0;
    Clock::duration speculating_{};
    Clock::duration moving_{};
};

}  // namespace

Tally run_crew(const World& world, Steering& steering, Followers* followers) {
    return CrewRun(world, steering, followers).run();
}

}  // namespace tidemark::kernel
