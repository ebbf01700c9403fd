#include "kernel/cluster/coordinator.h"

#include <tidemark/output.h>

namespace tidemark::kernel {

Coordinator::Coordinator(Cluster& cluster, const World& world, WorkerPool& worker_pool, const Binding& binding,
                         const Scheduler* scheduler, const Groups* groups)
    : network_(cluster.network()),
      memory_copy_(cluster.memory_copy()),
      pager_(cluster.pager()),
      world_(world),
      binding_(binding),
      scheduler_(scheduler),
      groups_(groups != nullptr ? *groups : Groups(binding)),
      local_(network_, world, groups_, worker_pool,
             [this](GroupId group, std::size_t size) {
                 return pager_.directory()[group].rank == 0 ? Region::take_pages(size) : pager_.take(group, size);
             }),
      remote_(network_, pager_, world, groups_, worker_pool.binding(), local_) {
    const NetworkScope scope;
    pager_.set_before_fork([this] {
        if (SharedMemory::current().may_lps_reach_others()) return remote_.gather();
        if (Executor::running() != nullptr) remote_.fetch_all_of(Executor::current().state().heap);
    });
    order_all(network_, Order::begin);
    broadcast_setup({});
    read_reports(false);
}

void Coordinator::broadcast_setup(const SharedChanges& changes, const void* files) {
    Packer out = packer_to(network_, everyone);
    memory_copy_.send(out, changes.constants);
    out(Setup{&world_, &groups_, &binding_, scheduler_, files, changes.ends_intervals});
}

void Coordinator::read_reports(bool foresees_copies) {
    remote_.take_report(0, local_.report(foresees_copies ? scheduler_ : nullptr));
    for (unsigned rank = 1; rank < network_.ranks(); ++rank)
        remote_.take_report(rank, unpacker_from(network_, rank).next<RankReport>());
}

void Coordinator::take_reports(bool foresees_copies) {
    const NetworkScope scope;
    remote_.give_back();
    order_all(network_, Order::report, foresees_copies);
    read_reports(foresees_copies);
}

void Coordinator::begin_phase(const Scheduler* scheduler, const SharedChanges& changes, Phase& phase) {
    constexpr double phase_per_start = 50;
    const auto start = std::chrono::steady_clock::now();
    const void* files = tidemark_deal_files();
    const NetworkScope scope;
    scheduler_ = scheduler;
    remote_.give_back();
    pager_.suspend();
    order_all(network_, Order::speculate);
    broadcast_setup(changes, files);
    phase.length =
        std::max<Phase::Duration>(phase.length, phase_per_start * (std::chrono::steady_clock::now() - start));
    packer_to(network_, everyone)(phase);
}

void Coordinator::read_write_logs(Unpacker& in, std::vector<WriteLog*>& write_logs) {
    for (auto left = in.next<std::size_t>(); left != 0; --left)
        in(*write_logs.emplace_back(&write_logs_.emplace_back()));
}

void Coordinator::end_phase(std::vector<WriteLog*>& write_logs) {
    const NetworkScope scope;
    write_logs_.clear();
    remote_.take_report(0, local_.report(scheduler_));
    for (unsigned rank = 1; rank < network_.ranks(); ++rank) {
        Unpacker in = unpacker_from(network_, rank);
        remote_.take_report(rank, in.next<RankReport>());
        read_write_logs(in, write_logs);
    }
    pager_.resume();
    const Counters others = counters();
    world_.gauges().other_ranks.show(others.events_committed, others.events_rolled_back, others.last_time);
}

std::uint32_t Coordinator::make_pass(const Pass& pass, std::uint32_t first, const SharedChanges& changes) {
    const void* files = tidemark_deal_files();
    {
        const NetworkScope scope;
        remote_.give_back();
        pager_.suspend();
        order_all(network_, Order::pass, pass, first);
        broadcast_setup(changes, files);
    }
    const auto [next, all_answers] = local_.make_pass(pass, first);
    own_answers_ = all_answers;
    return next;
}

bool Coordinator::end_pass(std::vector<WriteLog*>& write_logs) {
    const NetworkScope scope;
    bool all_answers = own_answers_;
    write_logs_.clear();
    write_logs.push_back(&local_.write_log());
    remote_.take_report(0, local_.report(nullptr));
    for (unsigned rank = 1; rank < network_.ranks(); ++rank) {
        Unpacker in = unpacker_from(network_, rank);
        remote_.take_report(rank, in.next<RankReport>());
        read_write_logs(in, write_logs);
        all_answers &= in.next<bool>();
    }
    pager_.resume();
    return all_answers;
}

std::vector<RankCapacity> Coordinator::capacities() const {
    std::vector<RankCapacity> ranks;
    for (std::uint32_t rank = 0; rank < network_.ranks(); ++rank)
        ranks.push_back({binding_.active()[rank], remote_.reports()[rank].memory_limit});
    return ranks;
}

void Coordinator::migrate(std::span<const Move> moves, const Scheduler* scheduler) {
    const NetworkScope scope;
    scheduler_ = scheduler;
    remote_.give_back();
    std::map<GroupId, Move> move_of;
    for (const Move& move : moves) move_of.emplace(move.group, move);
    std::vector<std::vector<Chunk>> chunks(network_.ranks());
    remote_.for_each_chunk([&](Extent pages, GroupId group) {
        const auto found = move_of.find(group);
        if (found == move_of.end()) return;
        for (const std::uint32_t rank : {found->second.from, found->second.to}) chunks[rank].push_back({pages, group});
    });
    const std::vector<Move> all(moves.begin(), moves.end());
    for (unsigned rank = 1; rank < network_.ranks(); ++rank)
        packer_to(network_, rank)(Order::migrate, all, chunks[rank]);
    broadcast_setup({});
    local_.migrate(moves, chunks[0], binding_, scheduler_);
    for (const Move& move : moves) pager_.directory()[move.group].rank = move.to;
    read_reports(false);
}

void Coordinator::retire() {
    remote_.settle();
    order_all(network_, Order::retire);
}

void Coordinator::end_run(bool may_be_reached) {
    take_reports(false);
    const NetworkScope scope;
    if (may_be_reached) order_all(network_, Order::leave_behind);
    for (unsigned rank = 1; may_be_reached && rank < network_.ranks(); ++rank)
        Region::leave_behind(unpacker_from(network_, rank).next<std::vector<Region::Leftover>>());
    if (may_be_reached && remote_.is_small()) pager_.fetch({Region::begin(), Region::end()});
    pager_.end_run(may_be_reached);
}

Counters Coordinator::counters() const {
    Counters sum{.bytes_between_ranks = network_.traffic().bytes,
                 .state_bytes_between_ranks = network_.traffic().state_bytes};
    for (const RankReport::Figures& figures : remote_.reports().subspan(1)) sum.add(figures.counters);
    return sum;
}

void Coordinator::take_worker_loads(std::vector<WorkerLoad>& worker_loads) {
    const NetworkScope scope;
    order_all(network_, Order::loads);
    for (unsigned rank = 1; rank < network_.ranks(); ++rank)
        unpacker_from(network_, rank)(worker_loads);  // It appends.
}

}  // namespace tidemark::kernel
