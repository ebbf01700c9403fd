#include "kernel/cluster/remote_lps.h"

#include <set>

#include "kernel/lp/image.h"

namespace tidemark::kernel {
namespace {

constexpr std::uint32_t largest_batch = 4096;

unsigned rank_with_earliest(std::span<const RankReport::Figures> reports) {
    const auto is_earlier = [](const auto& a, const auto& b) { return a.earliest < b.earliest; };
    return static_cast<unsigned>(std::ranges::min_element(reports.subspan(1), is_earlier) - reports.begin());
}

}  // namespace

RemoteLps::RemoteLps(CountedNetwork& network, Pager& pager, const World& world, const Groups& groups,
                     const Binding& binding, LocalLps& local)
    : network_(network), pager_(pager), world_(world), groups_(groups), binding_(binding), local_(local) {
    const NetworkScope scope;
    reports_.resize(network.ranks());
    event_batches_.assign(network.ranks(), 1);
    is_borrowed_.resize(world.lps);
}

void RemoteLps::take_report(unsigned rank, const RankReport& report) {
    const NetworkScope scope;
    for (const Chunk& chunk : report.new_chunks) pager_.directory().add(chunk);
    pager_.set_unused(rank, report.figures.unused);
    if (report.figures.is_past_limit) world_.memory().note_exceeded();
    reports_[rank] = report.figures;
    earliest_rank_ = rank_with_earliest(reports_);
}

Directory& RemoteLps::directory() {
    const NetworkScope scope;
    for (const Chunk& chunk : local_.take_new_chunks()) pager_.directory().add(chunk);
    return pager_.directory();
}

bool RemoteLps::is_small() {
    constexpr std::uint64_t most_bytes = std::uint64_t{4} << 20;
    return directory().bytes() <= most_bytes;
}

bool RemoteLps::borrow_events_before(const Key& key) {
    const unsigned rank = earliest_rank_;
    if (!reports_[rank].earliest.is_before(key)) return false;
    const NetworkScope scope;
    std::uint32_t& batch = event_batches_[rank];
    packer_to(network_, rank)(Order::lend_events, std::exchange(batch, std::min(2 * batch, largest_batch)));
    Unpacker in = unpacker_from(network_, rank);
    read_events(in, [this](const Key& its_key, const Content& content) { events_.add(its_key, content); });
    in(reports_[rank].earliest);
    earliest_rank_ = rank_with_earliest(reports_);
    return true;
}

void RemoteLps::prepare(LpId lp) {
    if (!is_gathered_) make_room();
    if (!std::exchange(has_pinned_, true)) pager_.fetch_pinned();
    borrow(lp);
}

// A model that never speculates would page for ever. It is gathered once that has cost far more, if it fits.
void RemoteLps::make_room() {
    constexpr std::uint64_t least_budget = std::uint64_t{16} << 20;
    constexpr std::uint64_t worth_gathering = std::uint64_t{128} << 10;
    MemoryLimit& memory = world_.memory();
    const std::uint64_t fetched = pager_.bytes_fetched() - fetched_before_;
    if (fetched > worth_gathering && pager_.resident_bytes() > worth_gathering && is_small()) return gather();
    const std::uint64_t budget = std::min(std::max(least_budget, bytes() / binding_.ranks() / 16), memory.limit() / 16);
    if (pager_.resident_bytes() + borrowed_.size() * sizeof(Lp) + events_.size() * sizeof(Event) <= budget) return;
    const bool is_short = std::ranges::any_of(reports_, [](const auto& one) { return one.counters.short_of_memory; });
    fetched > 4 * bytes() && !is_short && memory.would_leave_margin(2 * bytes()) ? gather() : settle();
}

void RemoteLps::gather() {
    if (is_gathered_) return;
    pager_.fetch({Region::begin(), Region::end()});
    borrow_range(0, world_.lps);
    is_gathered_ = true;
}

// The more handlers run alone in a row, the more neighbours come with each.
void RemoteLps::borrow(LpId lp) {
    constexpr std::size_t misses_per_doubling = 8;
    if (is_gathered_ || is_borrowed_[index_of(lp)] || binding_.rank_of(lp) == 0) return;
    const std::uint32_t count = std::min(1U << std::min(misses_++ / misses_per_doubling, 16UL), largest_batch);
    const std::uint32_t begin = index_of(lp) / count * count;
    borrow_range(begin, begin + std::min(count, world_.lps - begin));
}

void RemoteLps::borrow_range(std::uint32_t begin, std::uint32_t end) {
    const NetworkScope scope;
    std::set<unsigned> ranks;
    for (std::uint32_t lp = begin; lp < end; ++lp) {
        if (!is_borrowed_[lp]) ranks.insert(binding_.rank_of(LpId{lp}));
    }
    ranks.erase(0);
    for (const unsigned rank : ranks) {
        packer_to(network_, rank)(Order::lend_lps, begin, end);
        for (const LpImage& image : unpacker_from(network_, rank).next<std::vector<LpImage>>()) {
            if (is_borrowed_[index_of(image.id)]) continue;
            is_borrowed_[index_of(image.id)] = true;
            borrowed_.push_back(image.id);
            image.apply_to(world_[image.id]);
        }
    }
}

std::vector<bool> RemoteLps::give_back() {
    struct Loan {
        std::vector<LpImage> lps;
        std::vector<const Event*> events;
    };
    const NetworkScope scope;
    std::vector<bool> ranks(network_.ranks());
    pager_.write_back(ranks);
    std::map<unsigned, Loan> loans;
    for (const LpId lp : borrowed_) loans[binding_.rank_of(lp)].lps.push_back(LpImage::of(lp, world_[lp]));
    events_.for_each([&](const Event& event) { loans[binding_.rank_of(event.key.receiver)].events.push_back(&event); });
    for (const auto& [rank, loan] : loans) {
        ranks[rank] = true;
        Packer out = packer_to(network_, rank);
        out(Order::take_back, loan.lps);
        write_events(out, loan.events);
    }
    events_.clear();
    forget_borrowed();
    return ranks;
}

// Their places in the table are zeros again, and where many lie together take no memory.
void RemoteLps::forget_borrowed() {
    std::ranges::sort(borrowed_);
    for (std::size_t first = 0, at = 0; at < borrowed_.size(); ++at) {
        world_[borrowed_[at]] = {};
        is_borrowed_[index_of(borrowed_[at])] = false;
        if (at + 1 != borrowed_.size() && index_of(borrowed_[at + 1]) == index_of(borrowed_[at]) + 1) continue;
        drop_pages_within(reinterpret_cast<std::byte*>(&world_[borrowed_[std::exchange(first, at + 1)]]),
                          reinterpret_cast<std::byte*>(&world_[borrowed_[at]] + 1));
    }
    borrowed_.clear();
    std::ranges::fill(event_batches_, 1);
    misses_ = 0;
    is_gathered_ = has_pinned_ = false;
}

void RemoteLps::settle() {
    const NetworkScope scope;
    const std::vector<bool> ranks = give_back();
    for (unsigned rank = 1; rank < ranks.size(); ++rank) {
        if (ranks[rank]) packer_to(network_, rank)(Order::report, false);
    }
    for (unsigned rank = 1; rank < ranks.size(); ++rank) {
        if (ranks[rank]) take_report(rank, unpacker_from(network_, rank).next<RankReport>());
    }
}

std::optional<GroupId> RemoteLps::group_at(Address address) { return directory().group_at(address); }

void RemoteLps::for_each_chunk(const std::function<void(Extent, GroupId)>& visit) {
    directory().for_each([&](const Chunk& chunk) { visit(chunk.pages, chunk.group); });
}

Heap* RemoteLps::heap_at(Address address) {
    const std::optional<GroupId> group = group_at(address);
    if (!group) return nullptr;
    const NetworkScope scope;
    const auto holds = [&](LpId lp) { return borrow(lp), world_[lp].state.heap.contains(bytes_at(address)); };
    return groups_.find_lp(*group, holds, last_found_) ? &world_[last_found_].state.heap : nullptr;
}

void RemoteLps::fetch_all_of(const Heap& heap) {
    const std::optional<LpId> lp = world_.owner_of(heap);
    if (is_gathered_ || !lp || !is_borrowed_[index_of(*lp)]) return;
    heap.for_each_segment([this](Extent segment) { pager_.fetch(segment); });
}

}  // namespace tidemark::kernel
