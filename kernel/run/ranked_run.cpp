#include "kernel/run/ranked_run.h"

#include "kernel/execution/shared_streams.h"
#include "kernel/tuning/serial_length.h"

namespace tidemark::kernel {

RankedRun::RankedRun(Cluster& cluster, const World& world, WorkerPool& worker_pool, Controller& controller,
                     std::function<void()> on_regrouping, const Groups* groups)
    : world_(world),
      controller_(controller),
      coordinator_(cluster, world, worker_pool, controller.plan().binding, controller.plan().scheduler, groups),
      on_regrouping_(std::move(on_regrouping)),
      dice_(controller.policy().shuffle.value_or(0)) {}

void RankedRun::use(SharedMemory& shared) {
    shared_ = &shared;
    is_instrumented_ = std::ranges::all_of(world_.model.pass_entries,
                                           [&](const void* entry) { return shared.symbols().is_instrumented(entry); });
}

// The first LP's initialisation often sets up what the others read, so it runs alone. Rounds are alike, so what was due
// alone in one is still due in the next.
std::uint32_t RankedRun::call_elsewhere(const Pass& pass, std::uint32_t next, bool& all_answers) {
    const bool is_initialisation = pass.kind == Pass::Kind::initialisation;
    if (next == 0) {
        may_speculate_ = shared_->begin_pass(pass) && is_instrumented_;
        if (pass.kind != Pass::Kind::round) serial_length_ = 0, due_alone_ = is_initialisation ? 1 : 0;
    }
    if (is_initialisation) make_room_to_initialise();
    if (next != world_.lps && due_alone_ == 0 && may_speculate_ && !remote().is_gathered() &&
        !cut_short.load(std::memory_order_relaxed) && shared_->can_speculate()) {
        next = speculate(pass, next, all_answers);
        if (is_initialisation) make_room_to_initialise();
    }
    if (next != world_.lps) {
        due_alone_ -= due_alone_ != 0 ? 1 : 0;
        return next;
    }
    shared_->end_pass();
    if (is_initialisation) coordinator_.take_reports(true);
    return next;
}

std::uint32_t RankedRun::speculate(const Pass& pass, std::uint32_t first, bool& all_answers) {
    const auto start = std::chrono::steady_clock::now();
    shared_->prepare();
    std::vector<WriteLog*> write_logs;
    std::uint32_t next = 0;
    {
        const SharedStreamsGuarded guarded;
        tidemark_speculate();
        next = coordinator_.make_pass(pass, first, {shared_->constants()});
        tidemark_settle();
        all_answers &= coordinator_.end_pass(write_logs);
        if (has_stopped_at_carried_pointer || coordinator_.counters().stopped_at_carried_pointer)
            note_carried_pointer(world_);
        shared_->settle(write_logs);
    }
    const Speculated made{.events = next - first,
                          .time = next != first ? std::chrono::steady_clock::now() - start : std::chrono::seconds()};
    serial_length_ = next == world_.lps ? 0 : next_serial_length(serial_length_, made);
    due_alone_ = serial_length_;
    return next;
}

// Groups are uneven until all are initialised, so only a rank's limit counts.
void RankedRun::make_room_to_initialise() {
    const Directory& directory = remote().directory();
    if (directory.bytes() < bytes_at_next_look_ || !shared_->can_speculate()) return;
    bytes_at_next_look_ = directory.bytes() + world_.memory().limit() / 32;
    for (std::vector<Move> moves;
         !(moves = even_out_memory(directory.groups(), coordinator_.capacities(), true)).empty();)
        migrate(moves);
}

void RankedRun::balance(std::span<const WorkerLoad> worker_loads, double seconds_so_far) {
    const Policy& policy = controller_.policy();
    if (remote().is_gathered() || !shared_->can_speculate()) return;  // The others could not take the memory copy.
    const std::vector<GroupState>& groups = remote().directory().groups();
    const std::vector<RankCapacity> ranks = coordinator_.capacities();
    if (policy.shuffle && policy.rebind)
        return migrate(move_at_random(groups, controller_.plan().binding.ranks(), dice_));
    load_balancer_.observe(coordinator_.groups(), worker_loads);
    std::vector<Move> moves = even_out_memory(groups, ranks, !policy.rebind);
    // With a budget of cores, those go to the load instead.
    if (moves.empty() && policy.rebind && policy.cores == 0)
        moves = load_balancer_.moves(groups, ranks, seconds_so_far);
    migrate(moves);
}

void RankedRun::migrate(std::span<const Move> moves) {
    if (moves.empty()) return;
    controller_.migrate(coordinator_.groups(), moves);
    coordinator_.migrate(moves, controller_.plan().scheduler);
    on_regrouping_();
}

void RankedRun::complete(Period& period) {
    period.state_bytes = remote().directory().bytes();
    period.is_spread = !remote().is_small();
    for (const RankReport::Figures& figures : remote().reports()) period.needs_steps |= !figures.has_room_for_snapshots;
}

void RankedRun::end_run() {
    shared_->watch_all();
    coordinator_.end_run(shared_->may_lead_to_lps() || SharedMemory::is_unchecked());
}

}  // namespace tidemark::kernel
