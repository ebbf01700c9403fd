// A parallel run: the workers of all ranks speculate, and the main thread runs what must run alone, and tunes.
#include "kernel/execution/live_counters.h"
#include "kernel/execution/sequential_executor.h"
#include "kernel/execution/shared_streams.h"
#include "kernel/globals/action_accessor.h"
#include "kernel/globals/shared_memory.h"
#include "kernel/memory/region.h"
#include "kernel/run/committed_actions.h"
#include "kernel/run/engines.h"
#include "kernel/run/pool_agenda.h"
#include "kernel/tuning/controller.h"
#include "kernel/tuning/serial_length.h"

namespace tidemark::kernel {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) { return Phase::Duration(Clock::now() - start).count(); }

SharedMemory::Reach reach_of(const Binding& binding) {
    using enum SharedMemory::Reach;
    return binding.ranks() > 1 ? ranks : binding.workers() > 1 ? threads : one_thread;
}

class ParallelRun {
public:
    ParallelRun(const World& world, Controller& controller, Followers* followers)
        : world_(world),
          controller_(controller),
          plan_(controller.plan()),
          followers_(followers),
          worker_pool_(world, plan_.binding, plan_.scheduler, followers != nullptr ? &followers->network() : nullptr),
          agenda_(world, worker_pool_, followers),
          alone_(world, agenda_),
          shared_(world, reach_of(plan_.binding), [this] { return alone_.events(); }),
          action_accessor_(shared_, alone_.action_executor()) {}

    Counters run() {
        const LiveCounters live([this] { return total(); });
        alone_.initialise();
        while (run_period()) continue;
        controller_.count(take_worker_loads());
        alone_.finalise();
        return total();
    }

private:
    // Follows the plan, and asks for the next. Returns whether the run goes on.
    bool run_period() {
        if (is_short_of_memory()) return run_to_end();
        const auto changing = Clock::now();
        if (worker_pool_.regroup(plan_.binding, plan_.scheduler)) agenda_.find_sets();
        Period period{.change_seconds = seconds_since(changing)};
        began_ = Clock::now();
        events_before_ = total().events_committed;
        if (!(plan_.scheduler == &single_thread ? run_single() : run_phases())) return false;
        period.seconds = seconds_since(began_);
        period.events = total().events_committed - events_before_;
        for (const PendingSet* set : worker_pool_.pending_sets()) period.pending += set->size();
        period.state_bytes = Region::used().size();
        if (plan_.scheduler == &single_thread) period.useful_seconds = period.seconds;
        const auto deciding = Clock::now();
        controller_.decide(period, take_worker_loads(), pause_seconds_ + deciding_seconds_, alone_.last_time());
        deciding_seconds_ = seconds_since(deciding);
        return true;
    }

    bool period_is_over() const {
        return seconds_since(began_) >= plan_.seconds || total().events_committed - events_before_ >= plan_.events;
    }

    bool run_single() {
        constexpr std::uint64_t events_per_look = 1024;
        // With no other way to run, these count as run alone.
        const bool chosen = plan_.binding.workers() > 1;
        shared_.ignore_reads();
        for (std::uint64_t batch = 1;; batch = std::min(2 * batch, events_per_look)) {
            const std::uint64_t so_far = alone_.events();
            const bool goes_on = alone_.run(batch);
            single_events_ += chosen ? alone_.events() - so_far : 0;
            if (!goes_on) return false;
            if (period_is_over()) return true;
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

    bool run_phases() {
        for (bool first = true;; first = false) {
            if (!run_due_alone()) return false;
            if (!first && period_is_over()) return true;
            if (is_short_of_memory()) return run_to_end();
            if (!shared_.can_speculate()) {
                plan_serial_run();
                continue;
            }
            const Phase phase{alone_.horizon(), Phase::Duration(plan_.seconds - seconds_since(began_)), plan_.events,
                              plan_.forces_rollbacks};
            const GvtDecision decision = speculate(phase);
            // A pause, for a round of the model or to tune, is no failure to speculate.
            if (decision.next != GvtDecision::Next::blocked || decision.gvt.time >= phase.horizon) continue;
            plan_serial_run();
        }
    }

    // The first of a serial run is the one that had to run alone, and may take much longer than the others.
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
            shared_.ignore_reads();
            start = Clock::now();
            if (!alone_.run(sample = due - most_watched_events)) return false;
        }
        alone_event_time_ = (Clock::now() - start) / sample;
        return true;
    }

    // A test of the engine wants many changes between speculating and running alone.
    void plan_serial_run() {
        constexpr std::uint64_t longest_in_a_test = 32;
        const std::uint64_t so_far = speculated().events_committed;
        const std::uint64_t events = so_far - std::exchange(events_at_serial_run_, so_far);
        serial_length_ = next_serial_length(serial_length_, {events, std::exchange(speculating_, {}),
                                                             std::exchange(moving_, {}), events * alone_event_time_});
        due_alone_ = serial_length_ =
            plan_.forces_rollbacks ? std::min(serial_length_, longest_in_a_test) : serial_length_;
    }

    GvtDecision speculate(Phase phase) {
        const auto start = Clock::now();
        if (shared_.prepare()) {
            worker_pool_.end_intervals();
            if (followers_ == nullptr) moving_ += Clock::now() - start;
        }
        std::optional<SharedStreamsGuarded> guarded(std::in_place);
        tidemark_speculate();
        if (followers_ != nullptr) followers_->scatter(plan_.binding, plan_.scheduler, phase);
        const auto scattered = Clock::now();
        worker_pool_.begin_phase(phase);
        std::optional<GvtDecision> decision;
        const auto end = [&] {
            decision = end_phase(start, scattered);
            guarded.reset();
        };
        const char* stopped_because =
            has_actions ? run_committed_actions(worker_pool_.actions(), alone_.action_executor(), end) : nullptr;
        if (!decision) end();
        if (decision->next == GvtDecision::Next::blocked && decision->gvt.time < phase.horizon)
            action_alone_because_ = stopped_because;
        return *decision;
    }

    GvtDecision end_phase(Clock::time_point start, Clock::time_point scattered) {
        const GvtDecision decision = worker_pool_.end_phase();
        const auto paused = Clock::now();
        tidemark_settle();
        std::vector<WriteLog*> write_logs = worker_pool_.write_logs();
        if (followers_ != nullptr) {
            followers_->gather(write_logs);
            moving_ += scattered - start + (Clock::now() - paused);
        }
        const Counters counters = speculated();
        shared_.settle(write_logs, counters.events_committed);
        speculating_ += paused - scattered;
        pause_seconds_ = Phase::Duration(scattered - start).count() + seconds_since(paused);
        alone_.advance(counters.last_time, decision.next == GvtDecision::Next::end_by_vote);
        alone_.count_elsewhere(counters.events_committed);
        return decision;
    }

    Counters speculated() const {
        Counters counters = worker_pool_.counters();
        if (followers_ != nullptr) counters.add(followers_->counters());
        return counters;
    }

    Counters total() const {
        Counters counters = speculated();
        counters.add({.events_committed = alone_.events(),
                      .events_run_alone = alone_.events() - single_events_,
                      .events_on_one_thread = single_events_,
                      .alone_because = action_alone_because_,
                      .ran_out_at = alone_.ran_out_at()});
        return counters;
    }

    std::vector<WorkerLoad> take_worker_loads() {
        std::vector<WorkerLoad> worker_loads = worker_pool_.take_worker_loads();
        if (followers_ != nullptr) followers_->take_worker_loads(worker_loads);
        return worker_loads;
    }

    const World& world_;
    Controller& controller_;
    const Plan& plan_;
    Followers* followers_;
    WorkerPool worker_pool_;
    PoolAgenda agenda_;
    SequentialExecutor<PoolAgenda> alone_;
    SharedMemory shared_;
    ActionAccessor action_accessor_;
    Clock::time_point began_;  // this period
    std::uint64_t events_before_ = 0;
    std::size_t heaps_foreseen_ = 0;
    double pause_seconds_ = 0;
    double deciding_seconds_ = 0;
    const char* action_alone_because_ = nullptr;
    std::uint64_t single_events_ = 0;
    std::uint64_t serial_length_ = 0;
    std::uint64_t due_alone_ = 0;
    Clock::duration alone_event_time_{};
    // Since an event last had to run alone.
    std::uint64_t events_at_serial_run_ = 0;
    Clock::duration speculating_{};
    Clock::duration moving_{};
};

}  // namespace

Counters run_parallel(const World& world, Controller& controller, Followers* followers) {
    return ParallelRun(world, controller, followers).run();
}

}  // namespace tidemark::kernel
