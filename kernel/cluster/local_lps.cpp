#include "kernel/cluster/local_lps.h"

#include <sys/resource.h>

#include "kernel/lp/image.h"

namespace tidemark::kernel {

PendingSet* LocalLps::earliest() const {
    PendingSet* best = nullptr;
    for (PendingSet* set : worker_pool_.pending_sets()) {
        if (set->peek() != nullptr && (best == nullptr || set->peek()->key < best->peek()->key)) best = set;
    }
    return best;
}

RankReport LocalLps::report(const Scheduler* scheduler) {
    const NetworkScope scope;
    MemoryLimit& memory = world_.memory();
    const auto for_each_own = [this](auto&& visit) {
        for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
            if (worker_pool_.runs(LpId{lp})) visit(world_[LpId{lp}]);
        }
    };
    memory.end_speculating();
    const std::uint64_t used = memory.measure();
    if (memory.is_pressing()) {
        memory.relieve([&] { worker_pool_.give_memory_back(); },
                       [&] { for_each_own([](const Lp& lp) { lp.state.heap.drop_unused_pages(); }); });
    }
    if (scheduler != nullptr) worker_pool_.foresee_copies(*scheduler);

    RankReport report{{.counters = worker_pool_.counters(),
                       .unused = Region::unused(),
                       .memory_limit = memory.limit(),
                       .is_past_limit = memory.exceeded(),
                       .has_room_for_snapshots = memory.would_leave_margin(std::min(used, 2 * Region::used().size()))},
                      take_new_chunks()};
    RankReport::Figures& figures = report.figures;
    if (PendingSet* set = earliest(); set != nullptr) figures.earliest = set->peek()->key;
    for (const PendingSet* set : worker_pool_.pending_sets()) figures.pending += set->size();
    if (world_.model.can_end != nullptr) for_each_own([&](const Lp& lp) { figures.undecided += lp.can_end ? 0 : 1; });
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    figures.counters.peak_memory = static_cast<std::uint64_t>(usage.ru_maxrss) << 10;
    figures.counters.bytes_between_ranks = network_.traffic().bytes;
    figures.counters.state_bytes_between_ranks = network_.traffic().state_bytes;
    return report;
}

// The steps grow, so that little is done in vain before an early stop, and little time goes into agreeing.
LocalLps::PassResult LocalLps::make_pass(const Pass& pass, std::uint32_t first) {
    constexpr Phase::Duration shortest(0.001);
    constexpr Phase::Duration longest(0.1);
    PassResult result{};
    worker_pool_.run_on_first_worker([&] {
        pass_executor_.begin(pass, first, network_.ranks());
        PassProgress all{first};
        for (auto step = shortest; all.next != world_.lps && !all.is_stuck && !all.must_pause;
             step = std::min(2 * step, longest)) {
            all = agree_on(pass_executor_.run_for(step));
            pass_executor_.commit_before(all.next);
        }
        result = {all.next, pass_executor_.end()};
        if (pass.kind == Pass::Kind::initialisation) exchange(pass_executor_.outgoing());
    });
    return result;
}

PassProgress LocalLps::agree_on(PassProgress own) {
    if (network_.rank() != 0) {
        packer_to(network_, 0)(own);
        return unpacker_from(network_, everyone).next<PassProgress>();
    }
    for (unsigned rank = 1; rank < network_.ranks(); ++rank)
        own.add(unpacker_from(network_, rank).next<PassProgress>());
    packer_to(network_, everyone)(own);
    return own;
}

// In each step every rank has one partner, and the lower of the two speaks first.
void LocalLps::exchange(PendingSet& events) {
    const unsigned self = network_.rank();
    std::vector<std::vector<const Event*>> by_rank(network_.ranks());
    events.for_each(
        [&](const Event& event) { by_rank[worker_pool_.binding().rank_of(event.key.receiver)].push_back(&event); });
    for (unsigned step = 1; step < std::bit_ceil(network_.ranks()); ++step) {
        const unsigned partner = self ^ step;
        if (partner >= network_.ranks()) continue;
        for (const bool speaks : {self<partner, self> partner}) {
            if (speaks) {
                Packer out = packer_to(network_, partner);
                write_events(out, by_rank[partner]);
            } else {
                Unpacker in = unpacker_from(network_, partner);
                read_events(in, std::bind_front(&LocalLps::accept, this));
            }
        }
    }
    events.clear();
    events.pool().trim();
}

// All ranks go through the moves in the same order, so none waits for one that waits for it.
void LocalLps::migrate(std::span<const Move> moves, std::span<const Chunk> chunks, const Binding& binding,
                       const Scheduler* scheduler) {
    const NetworkScope scope;
    Pool pool;
    PendingSet leaving(pool);
    PendingSet arriving(pool);
    for (PendingSet* set : worker_pool_.pending_sets()) {
        set->remove_if([&](const Event& event) {
            const bool leaves = binding.rank_of(event.key.receiver) != network_.rank();
            if (leaves) leaving.add(event.key, event.content());
            return leaves;
        });
    }
    for (const Move& move : moves) {
        if (move.from == network_.rank()) send_group(move, chunks, leaving);
        if (move.to == network_.rank()) receive_group(move, chunks, arriving);
    }
    worker_pool_.regroup(binding, scheduler);
    arriving.for_each([this](const Event& event) { accept(event.key, event.content()); });
    for (const Move& move : moves) {
        for (const LpId lp : move.to == network_.rank() ? groups_.lps_of(move.group) : std::vector<LpId>()) {
            if (!world_[lp].can_end) worker_pool_.worker_of(lp).count_undecided(1);
        }
    }
}

void LocalLps::send_group(const Move& move, std::span<const Chunk> chunks, const PendingSet& events) {
    Packer out = packer_to(network_, move.to);
    for (const LpId id : groups_.lps_of(move.group)) {
        Lp& lp = world_[id];
        worker_pool_.worker_of(id).hand_over(lp);
        if (!lp.can_end) worker_pool_.worker_of(id).count_undecided(-1);
        out(LpImage::of(id, std::exchange(lp, {})));
    }
    for (const auto [pages, group] : chunks) {
        if (group != move.group) continue;
        network_.traffic().state_bytes += write_memory(out, pages);
        Region::close_pages(pages);
    }
    std::vector<const Event*> its_events;
    events.for_each([&](const Event& event) {
        if (groups_.of(event.key.receiver) == move.group) its_events.push_back(&event);
    });
    write_events(out, its_events);
}

void LocalLps::receive_group(const Move& move, std::span<const Chunk> chunks, PendingSet& events) {
    Unpacker in = unpacker_from(network_, move.from);
    for (const LpId lp : groups_.lps_of(move.group)) in.next<LpImage>().apply_to(world_[lp]);
    for (const auto [pages, group] : chunks) {
        if (group != move.group) continue;
        Region::open_pages(pages);
        read_memory(in, pages);
    }
    read_events(in, [&](const Key& key, const Content& content) { events.add(key, content); });
}

}  // namespace tidemark::kernel
