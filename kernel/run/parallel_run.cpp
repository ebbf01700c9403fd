// A parallel run: the workers of all ranks speculate, and the main thread runs what must run alone, and tunes.
#include "kernel/diagnosis/measurements.h"
#include "kernel/execution/live_counters.h"
#include "kernel/execution/sequential_executor.h"
#include "kernel/execution/shared_streams.h"
#include "kernel/globals/action_accessor.h"
#include "kernel/globals/shared_memory.h"
#include "kernel/memory/region.h"
#include "kernel/run/committed_actions.h"
#include "kernel/run/continuation.h"
#include "kernel/run/engines.h"
#include "kernel/run/pool_agenda.h"
#include "kernel/tuning/controller.h"
#include "kernel/tuning/pace.h"
#include "kernel/tuning/serial_length.h"

namespace tidemark::kernel {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) { return Phase::Duration(Clock::now() - start).count(); }

SharedMemory::Reach reach_of(const Binding& binding) {
    using enum SharedMemory::Reach;
    return binding.ranks() > 1 ? ranks : binding.workers() > 1 ? threads : one_thread;
}

bool keeps_steps(const Policy& policy) { return policy.scheduler == nullptr || !policy.scheduler->snapshots_all_lps; }

class ParallelRun {
public:
    ParallelRun(const World& world, Controller& controller, Cluster* cluster, Measurements* measurements,
                Continuation* continuation)
        : world_(world),
          controller_(controller),
          plan_(controller.plan()),
          measurements_(measurements),
          worker_pool_(world, plan_.binding, plan_.scheduler, cluster != nullptr ? &cluster->network() : nullptr),
          ranked_(cluster != nullptr ? std::make_unique<RankedRun>(
                                           *cluster, world, worker_pool_, controller, [this] { agenda_.find_sets(); },
                                           continuation != nullptr ? &continuation->lps().groups() : nullptr)
                                     : nullptr),
          agenda_(world, worker_pool_, ranked_.get()),
          alone_(world, agenda_),
          continuation_(continuation),
          shared_(continuation != nullptr ? continuation->shared() : make_shared_memory()),
          action_accessor_(shared_, alone_.action_executor()) {
        if (ranked_) ranked_->use(shared_), agenda_.show_handlers_to(shared_);
    }

    Counters run() {
        const LiveCounters live([this] { return total(); });
        const Causes::Scope causes(measurements_ != nullptr ? &measurements_->causes : nullptr);
        continuation_ ? continuation_->begin(alone_, agenda_, keeps_steps(controller_.policy())) : alone_.initialise();
        running_since_ = Clock::now();
        while (run_period()) continue;
        if (continuation_ && continuation_->end(alone_, agenda_)) return total();
        alone_.finalise();
        if (ranked_) ranked_->end_run();
        return total();
    }

private:
    SharedMemory& make_shared_memory() {
        return own_shared_.emplace(
            world_, reach_of(plan_.binding), [this] { return alone_.events() + (ranked_ ? alone_.pass_calls() : 0); },
            keeps_steps(controller_.policy()), ranked_ ? &ranked_->remote() : nullptr);
    }

    // Follows the plan, and asks for the next. Returns whether the run goes on.
    bool run_period() {
        const auto changing = Clock::now();
        const bool is_short = is_short_of_memory();
        if (!is_short && worker_pool_.regroup(plan_.binding, plan_.scheduler)) agenda_.find_sets();
        Period period{.change_seconds = seconds_since(changing)};
        began_ = Clock::now();
        const Counters before = total();
        const double time_before = alone_.last_time();
        events_before_ = before.events_committed;
        pace_.begin_period();
        const bool goes_on = is_short ? run_to_end() : plan_.scheduler == &single_thread ? run_single() : run_phases();
        period.seconds = seconds_since(began_);
        period.events = total().events_committed - before.events_committed;
        pace_.end_period(period.rate());
        for (const PendingSet* set : worker_pool_.pending_sets()) period.pending += set->size();
        period.state_bytes = Region::used().size();
        period.checkpoint_bytes = total().checkpoint_bytes - before.checkpoint_bytes;
        period.serial_seconds = std::exchange(serial_seconds_, 0);
        period.useful_seconds = plan_.scheduler == &single_thread ? period.seconds : period.serial_seconds;
        period.simulated_time = alone_.last_time() - time_before;
        period.needs_steps = shared_.needs_steps() || !has_room_for_snapshots(period.state_bytes);
        if (ranked_) ranked_->complete(period);
        const auto deciding = Clock::now();
        const std::vector<WorkerLoad> worker_loads = take_worker_loads();
        const double serial_seconds = measure(period, worker_loads, before);
        if (!goes_on) return controller_.count(worker_loads), false;
        controller_.decide(period, worker_loads, pause_seconds_ + deciding_seconds_, alone_.last_time());
        deciding_seconds_ = seconds_since(deciding);
        if (ranked_) ranked_->balance(worker_loads, seconds_since(running_since_));
        return sample_critical_path(period, serial_seconds);
    }

    // Returns how long the period would have taken on one thread.
    double measure(const Period& period, std::span<const WorkerLoad> worker_loads, const Counters& before) {
        if (measurements_ == nullptr) return 0;
        if (plan_.scheduler == &single_thread || speculated().short_of_memory) {
            measurements_->speed_up.add_on_one_thread(period.seconds, period.events);
            if (!speculated().short_of_memory) measurements_->causes.charge_all(period.seconds * idle_share());
            return period.seconds;
        }
        const double serial = measurements_->speed_up.add_parallel(
            period.seconds, period.events,
            period.useful_seconds + useful_seconds_of(worker_loads, plan_.scheduler->workers_share_steps));
        const Counters now = total();
        measurements_->causes.end_period(period.seconds - serial * (1 - idle_share()), now.rollbacks - before.rollbacks,
                                         period.events, now.events_run_alone - before.events_run_alone);
        return serial;
    }
    // Of the threads' time, while one of them runs.
    double idle_share() const { return 1 - 1.0 / plan_.binding.workers(); }

    // Returns whether the run goes on.
    bool sample_critical_path(const Period& last, double serial_seconds) {
        if (measurements_ == nullptr || !controller_.is_tuning() || last.events == 0 || last.is_spread) return true;
        const double now = seconds_since(running_since_);
        const std::size_t due =
            measurements_->critical_path.due_events(now, serial_seconds / static_cast<double>(last.events),
                                                    serial_seconds / last.seconds, plan_.binding.workers());
        if (due == 0) return true;
        shared_.watch_only_pointers();
        const std::uint64_t so_far = alone_.events();
        std::vector<TimedEvent> sample;
        bool goes_on = alone_.run(0);
        while (goes_on && sample.size() < due) {
            const Key key = agenda_.earliest()->peek()->key;
            agenda_.prepare(key.receiver);
            const std::uint64_t sent = world_[key.receiver].state.sent;
            const auto start = Clock::now();
            goes_on = alone_.run(1);
            sample.push_back({key, sent, seconds_since(start)});
        }
        single_events_ += alone_.events() - so_far;
        measurements_->critical_path.add(sample, now);
        return goes_on;
    }

    // A large state is better off with an undo log than with a copy.
    bool has_room_for_snapshots(std::size_t state_bytes) const {
        constexpr std::size_t most_for_any = std::size_t{16} << 20;
        constexpr std::size_t most_for_each = std::size_t{64} << 10;
        return state_bytes <= std::max(most_for_any, most_for_each * world_.lps / plan_.binding.ranks()) &&
               world_.memory().would_leave_margin(2 * state_bytes);
    }

    bool period_is_over() const {
        return seconds_since(began_) >= plan_.seconds || total().events_committed - events_before_ >= plan_.events;
    }

    bool is_due_for_tuning() const { return controller_.is_tuning() && period_is_over(); }

    bool run_single(bool to_end = false) {
        // With no other way to run, these count as run alone.
        const bool chosen = plan_.binding.workers() > 1;
        shared_.watch_only_pointers();
        if (ranked_ && !to_end && ranked_->remote().is_small()) ranked_->remote().gather();
        std::uint64_t counted = alone_.events();
        const auto count = [&] {
            single_events_ += chosen ? alone_.events() - std::exchange(counted, alone_.events()) : 0;
        };
        const bool goes_on = run_in_batches(UINT64_MAX, [&] { return count(), !to_end && period_is_over(); });
        return count(), goes_on;
    }

    bool is_short_of_memory() {
        if (plan_.binding.workers() == 1) return false;
        worker_pool_.foresee_copies(*plan_.scheduler);
        return speculated().short_of_memory;
    }

    // On one thread, which saves no state. Returns false, because the run does not go on.
    bool run_to_end() {
        agenda_.give_memory_back();
        return run_single(true);
    }

    bool run_phases() {
        for (bool first = true;; first = false) {
            const auto start = Clock::now();
            const bool is_serial = due_alone_ != 0;
            const bool goes_on = run_due_alone();
            if (is_serial) count_serial_run(seconds_since(start));
            if (!goes_on) return false;
            if (!first && (period_is_over() || has_slowed_down())) return true;
            if (is_short_of_memory()) return run_to_end();
            if (!shared_.can_speculate()) {
                plan_serial_run();
                continue;
            }
            const Phase phase{alone_.horizon(), Phase::Duration(plan_.seconds - seconds_since(began_)), plan_.events,
                              plan_.forces_rollbacks, plan_.lookahead};
            const GvtDecision decision = speculate(phase);
            stop_seconds_ = pause_seconds_ + std::min(seconds_since(start), longest_wind_down_seconds);
            // A pause, for a round of the model or to tune, is no failure to speculate.
            if (decision.next != GvtDecision::Next::blocked || decision.gvt.time >= phase.horizon) continue;
            plan_serial_run();
        }
    }

    void count_serial_run(double seconds) {
        serial_seconds_ += seconds;
        if (measurements_ != nullptr) measurements_->causes.charge(seconds * idle_share() + stop_seconds_);
    }

    bool has_slowed_down() {
        return plan_.seconds != Plan::endless &&
               pace_.has_collapsed(seconds_since(began_), total().events_committed - events_before_);
    }

    // The first of a serial run is the one that had to run alone, and may take much longer than the others. Only the
    // two ends of a long run are watched. Without its last events, the next phase would stop at whatever the unwatched
    // ones had allocated, and the runs would grow for ever.
    bool run_due_alone() {
        constexpr std::uint64_t least_sample = 15;
        const std::uint64_t due = std::exchange(due_alone_, 0);
        const std::uint64_t watched = std::clamp<std::uint64_t>(due / 32, 256, 4096);
        if (due == 0) return alone_.run(0);
        if (!run_first_alone()) return false;
        if (due <= least_sample) return run_in_batches(due - 1);
        if (due <= 2 * watched) return run_timed(due - 1);
        if (!run_in_batches(watched - 1)) return false;
        shared_.watch_only_pointers();
        if (!run_timed(due - 2 * watched)) return false;
        shared_.watch_all();
        return run_in_batches(watched);
    }

    // It may run fewer, so that the tuner is not kept waiting. A watched event can be many times as slow as another.
    bool run_in_batches(std::uint64_t events) {
        return run_in_batches(events, [this] { return is_due_for_tuning(); });
    }
    template <class IsOver>
    bool run_in_batches(std::uint64_t events, IsOver&& is_over) {
        for (std::uint64_t batch = 1; events != 0; batch = std::min({2 * batch, events, events_per_look})) {
            if (!alone_.run(batch)) return false;
            events -= batch;
            if (is_over()) break;
        }
        return true;
    }
    bool run_timed(std::uint64_t events) {
        const auto start = Clock::now();
        const std::uint64_t before = alone_.events();
        const bool goes_on = run_in_batches(events);
        alone_event_time_ = (Clock::now() - start) / std::max<std::uint64_t>(alone_.events() - before, 1);
        return goes_on;
    }

    bool run_first_alone() {
        if (measurements_ == nullptr) return alone_.run(1);
        measurements_->causes.begin_search();
        const bool goes_on = alone_.run(1);
        measurements_->causes.end_search(total().alone_because);
        return goes_on;
    }

    // A test of the engine wants many changes between speculating and running alone.
    void plan_serial_run() {
        constexpr std::uint64_t longest_in_a_test = 32;
        const std::uint64_t so_far = speculated().events_committed;
        const std::uint64_t events = so_far - std::exchange(events_at_serial_run_, so_far);
        const std::uint64_t last = serial_length_;
        serial_length_ = next_serial_length(
            last, {events, std::exchange(speculating_, {}), std::exchange(moving_, {}), events * alone_event_time_});
        if (ranked_ && serial_length_ < long_serial_run) ranked_->remote().forget_paging();
        due_alone_ = serial_length_ =
            plan_.forces_rollbacks ? std::min(serial_length_, longest_in_a_test) : serial_length_;
    }

    GvtDecision speculate(Phase phase) {
        const auto start = Clock::now();
        const bool ends_intervals = shared_.prepare();
        if (ends_intervals) {
            worker_pool_.end_intervals();
            if (!ranked_) moving_ += Clock::now() - start;
        }
        std::optional<SharedStreamsGuarded> guarded(std::in_place);
        tidemark_speculate();
        if (ranked_) ranked_->coordinator().begin_phase(plan_.scheduler, {shared_.constants(), ends_intervals}, phase);
        const auto begun = Clock::now();
        worker_pool_.begin_phase(phase);
        std::optional<GvtDecision> decision;
        const auto end = [&] {
            decision = end_phase(start, begun);
            guarded.reset();
        };
        const char* stopped_because =
            has_actions ? run_committed_actions(worker_pool_.actions(), alone_.action_executor(), end) : nullptr;
        if (!decision) end();
        if (decision->next == GvtDecision::Next::blocked && decision->gvt.time < phase.horizon)
            action_alone_because_ = stopped_because;
        return *decision;
    }

    GvtDecision end_phase(Clock::time_point start, Clock::time_point begun) {
        const GvtDecision decision = worker_pool_.end_phase();
        const auto paused = Clock::now();
        tidemark_settle();
        std::vector<WriteLog*> write_logs = worker_pool_.write_logs();
        if (ranked_) {
            ranked_->coordinator().end_phase(write_logs);
            moving_ += begun - start + (Clock::now() - paused);
        }
        const Counters counters = speculated();
        if (counters.stopped_at_carried_pointer) note_carried_pointer(world_);
        shared_.settle(write_logs, counters.events_committed);
        speculating_ += paused - begun;
        pause_seconds_ = Phase::Duration(begun - start).count() + seconds_since(paused);
        alone_.advance(counters.last_time, decision.next == GvtDecision::Next::end_by_vote);
        alone_.count_elsewhere(counters.events_committed);
        return decision;
    }

    Counters speculated() const {
        Counters counters = worker_pool_.counters();
        if (ranked_) counters.add(ranked_->coordinator().counters());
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
        if (ranked_) ranked_->coordinator().take_worker_loads(worker_loads);
        return worker_loads;
    }

    static constexpr std::uint64_t events_per_look = 1024;
    static constexpr std::uint64_t long_serial_run = 128;
    // Of a phase that ends early, about so much goes into waking the workers, and into work that is then undone.
    static constexpr double longest_wind_down_seconds = 200e-6;

    const World& world_;
    Controller& controller_;
    const Plan& plan_;
    Measurements* measurements_;
    WorkerPool worker_pool_;
    std::unique_ptr<RankedRun> ranked_;  // null on one rank
    PoolAgenda agenda_;
    SequentialExecutor<PoolAgenda> alone_;
    const std::unique_ptr<Continuation, Continuation::Leave> continuation_;  // null unless the run can be saved
    std::optional<SharedMemory> own_shared_;
    SharedMemory& shared_;
    ActionAccessor action_accessor_;
    Clock::time_point running_since_;
    Clock::time_point began_;  // this period
    std::uint64_t events_before_ = 0;
    Pace pace_;
    double serial_seconds_ = 0;  // in this period
    double pause_seconds_ = 0;
    double stop_seconds_ = 0;  // that the last phase lost by ending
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

Counters run_parallel(const World& world, Controller& controller, Cluster* cluster, Measurements* measurements,
                      Continuation* continuation) {
    return ParallelRun(world, controller, cluster, measurements, continuation).run();
}

}  // namespace tidemark::kernel
