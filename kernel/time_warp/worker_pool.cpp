#include "kernel/time_warp/worker_pool.h"

#include <malloc.h>
#include <sched.h>

#include "common/complain.h"
#include "kernel/execution/allocation.h"
#include "kernel/execution/crash_guard.h"
#include "kernel/execution/watchdog.h"

namespace tidemark::kernel {
namespace {

// The other workers cannot be brought to rest without this one. The daemon still writes all that was committed.
[[noreturn]] void give_up(const std::string& what, const std::exception& failure) {
    complain(what + (dynamic_cast<const std::bad_alloc*>(&failure) != nullptr ? "out of memory" : failure.what()));
    std::_Exit(status_failed);
}

std::uint32_t rank_in(const Network* network) { return network != nullptr ? network->rank() : 0; }

// mpirun binds each rank to cores of its own, which would keep it from using those that it is given. The system still
// holds the thread to its control group's.
void use_any_core() {
    cpu_set_t all;
    std::memset(&all, 0xFF, sizeof all);
    sched_setaffinity(0, sizeof all, &all);
}

}  // namespace

WorkerPool::WorkerPool(const World& world, Binding binding, const Scheduler* scheduler, Network* network)
    : reduction_(binding.workers_of(rank_in(network)).count, network != nullptr),
      world_(world),
      binding_(std::move(binding)),
      rank_(rank_in(network)),
      numbers_(binding_.workers_of(rank_)),
      channels_(numbers_.count + (network != nullptr ? 1 : 0)),
      placement_(numbers_.count),
      log_applier_(numbers_.count),
      actions_(numbers_.count),
      with_main_(numbers_.count + 1),
      among_workers_(numbers_.count) {
    has_stopped_at_carried_pointer = false;
    if (network != nullptr) relay_.emplace(*network, binding_, channels_, reduction_, actions_);
    workers_ = &workers_for(scheduler);
    for (std::uint32_t lp = 0; lp < world.lps; ++lp) {
        if (runs(LpId{lp})) worker_of(LpId{lp}).count_undecided(1);
    }
}

WorkerPool::~WorkerPool() {
    stopping_ = true;
    if (!threads_.empty()) with_main_.arrive_and_wait();
}

Workers& WorkerPool::workers_for(const Scheduler* scheduler) {
    Workers& workers = all_workers_[scheduler->make_workers];
    if (!workers.empty()) return workers;
    std::vector<WorkerContext> contexts;
    for (std::uint32_t index = 0; index < numbers_.count; ++index)
        contexts.push_back({world_, binding_, numbers_, index, channels_, reduction_, placement_, log_applier_,
                            actions_, index == 0 && relay_ ? &*relay_ : nullptr});
    return workers = scheduler->make_workers(contexts);
}

bool WorkerPool::regroup(const Binding& binding, const Scheduler* scheduler) {
    Workers& next = workers_for(scheduler);
    if (&next == workers_ && binding == binding_) return false;
    const auto new_worker_of = [&](LpId lp) -> Worker& { return *next[binding.worker_of(lp) - numbers_.first]; };
    for (std::uint32_t index = 0; index < world_.lps; ++index) {
        const LpId lp{index};
        if (!runs(lp) || !numbers_.contains(binding.worker_of(lp)) || &worker_of(lp) == &new_worker_of(lp)) continue;
        worker_of(lp).hand_over(world_[lp]);
        if (world_[lp].can_end) continue;
        worker_of(lp).count_undecided(-1);
        new_worker_of(lp).count_undecided(1);
    }
    for (PendingSet* set : pending_sets()) {
        set->remove_if([&](const Event& event) {
            PendingSet& destination = new_worker_of(event.key.receiver).pending();
            if (&destination != set) destination.add(event.key, event.content());
            return &destination != set;
        });
    }
    binding_ = binding;
    workers_ = &next;
    return true;
}

void WorkerPool::foresee_copies(const Scheduler& scheduler) {
    const std::size_t heaps = Region::used().size();
    if (heaps < heaps_foreseen_) return;
    heaps_foreseen_ = heaps + heaps / 8 + 1;
    std::size_t largest = 0;
    std::size_t all = 0;
    for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
        const std::size_t size = runs(LpId{lp}) ? world_[LpId{lp}].state.checkpoint_size() : 0;
        largest = std::max(largest, size);
        all += size;
    }
    world_.memory().has_room_for(scheduler.snapshots_all_lps ? all : 2 * largest * active().size());
}

void WorkerPool::give_memory_back() {
    for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
        if (runs(LpId{lp})) worker_of(LpId{lp}).hand_over(world_[LpId{lp}]);
    }
    for (const auto& [maker, workers] : all_workers_) {
        for (const auto& worker : workers) worker->give_memory_back();
    }
    malloc_trim(0);
    world_.memory().end_speculating();
}

void WorkerPool::end_intervals() {
    for (std::uint32_t index = 0; index < world_.lps; ++index) {
        if (Lp& lp = world_[LpId{index}]; runs(LpId{index}) && lp.countdown != 0) worker_of(LpId{index}).hand_over(lp);
    }
}

void WorkerPool::start_threads() {
    const OutsideSignalsBlocked blocked;
    try {
        for (std::uint32_t index = 0; index < numbers_.count; ++index)
            threads_.emplace_back([=, this] { work(index); });
    } catch (const std::exception& failure) {
        give_up("cannot start " + std::to_string(numbers_.count) + " threads: ", failure);
    }
}

void WorkerPool::wake_threads() {
    std::fegetenv(&floating_point_);
    locale_ = uselocale(nullptr);
    if (threads_.empty()) start_threads();
    with_main_.arrive_and_wait();
}

void WorkerPool::run_on_first_worker(const std::function<void()>& task) {
    task_ = &task;
    wake_threads();
    with_main_.arrive_and_wait();
    task_ = nullptr;
}

void WorkerPool::begin_phase(const Phase& phase) {
    world_.memory().begin_speculating();
    reduction_.expect(active().size());
    placement_.expect(active().size());
    log_applier_.expect(active().size());
    for (const auto& worker : active()) worker->begin(phase, rounds_);
    std::function<void(const Action&)> forward;
    if (rank_ != 0) forward = [this](const Action& action) { relay_->forward(action); };
    actions_.begin_phase(relay_.has_value(), std::move(forward));
    wake_threads();
}

GvtDecision WorkerPool::end_phase() {
    with_main_.arrive_and_wait();
    actions_.end_phase();
    rounds_ = workers_->front()->rounds();
    for (const auto& worker : active())
        worker->accessor().changes().settle(decision_.gvt, rank_ == 0 && worker == workers_->front());
    return decision_;
}

// A parked worker sleeps at the barriers.
void WorkerPool::speculate(std::uint32_t index) {
    Worker* worker = index < active().size() ? active()[index].get() : nullptr;
    if (worker != nullptr) {
        placement_.arrive(index);
        worker->accessor().begin_phase(worker->versions());
        worker->accessor().share_references(binding_.active_workers());
    }
    const GvtDecision decision = worker != nullptr ? worker->speculate() : GvtDecision{};
    if (index == 0) decision_ = decision;
    among_workers_.arrive_and_wait();
    if (relay_) {
        if (index == 0) relay_->come_to_rest();
        among_workers_.arrive_and_wait();
    }
    if (worker != nullptr) worker->come_to_rest(decision.gvt);
    SpeculativeAccessor::end_phase();
}

void WorkerPool::work(std::uint32_t index) try {
    const SignalStack stack;
    const Watchdog watchdog;
    allocates_privately = relay_.has_value();
    for (with_main_.arrive_and_wait(); !stopping_; with_main_.arrive_and_wait()) {
        if (rounds_ == 0 && relay_ && binding_.active_workers() != binding_.workers()) use_any_core();
        std::fesetenv(&floating_point_);
        uselocale(locale_);  // This also renews the thread's tables for <ctype.h>.
        if (task_ == nullptr) speculate(index);
        if (task_ != nullptr && index == 0) (*task_)();
        uselocale(LC_GLOBAL_LOCALE);
        with_main_.arrive_and_wait();
    }
} catch (const std::exception& failure) {
    give_up("", failure);
}

std::vector<PendingSet*> WorkerPool::pending_sets() const {
    std::vector<PendingSet*> sets;
    for (const auto& worker : active()) {
        if (sets.empty() || sets.back() != &worker->pending()) sets.push_back(&worker->pending());
    }
    return sets;
}

std::vector<WriteLog*> WorkerPool::write_logs() {
    std::vector<WriteLog*> write_logs;
    for (const auto& worker : active()) write_logs.push_back(&worker->accessor().changes().write_log());
    log_applier_.list_write_logs(write_logs);
    return write_logs;
}

Counters WorkerPool::counters() const {
    Counters sum{.gvt_rounds = rank_ == 0 ? rounds_ : 0,
                 .short_of_memory = world_.memory().is_short(),
                 .stopped_at_carried_pointer = has_stopped_at_carried_pointer.load(std::memory_order_relaxed)};
    for (const auto& [maker, workers] : all_workers_) {
        for (const auto& worker : workers) sum.add(worker->counters());
    }
    return sum;
}

std::vector<WorkerLoad> WorkerPool::take_worker_loads() {
    std::vector<WorkerLoad> worker_loads;
    for (const auto& worker : *workers_) worker_loads.push_back(worker->take_worker_load());
    return worker_loads;
}

}  // namespace tidemark::kernel
