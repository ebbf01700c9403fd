#include "kernel/cluster/saved_lps.h"

#include <set>

#include "common/random_bytes.h"

namespace tidemark::kernel {

Binding SavedLps::place(const Binding& wanted) {
    set_aside_.reset();
    if (!groups_) {
        groups_.emplace(wanted);
        directory_ = Directory(ranks_ = wanted.ranks());
    }
    if (ranks_ == 1 && !own_heaps_) own_heaps_.emplace(world_, *groups_, directory_);
    std::vector<Move> moves;
    for (std::uint32_t index = 0; ranks_ > 1 && index < groups_->count(); ++index) {
        const GroupId group{index};
        const std::uint32_t rank = directory_[group].rank;
        if (std::ranges::any_of(groups_->lps_of(group), [&](LpId lp) { return wanted.rank_of(lp) != rank; }))
            moves.push_back({group, rank, rank});
    }
    return moves.empty() ? wanted : after_moves(wanted, *groups_, moves);
}

void SavedLps::bring_back(WorkerPool& worker_pool, Coordinator* coordinator, std::span<const Extent> constants) {
    const NetworkScope scope;
    if (coordinator != nullptr) order_all(*others(), Order::bring_back);
    paused_.bring_back(world_, worker_pool);
    if (coordinator == nullptr) return;
    for (const Extent block : constants) coordinator->remote().replicate(block);
    coordinator->take_reports(true);
}

std::uint64_t SavedLps::put_away(WorkerPool& worker_pool, Coordinator* coordinator,
                                 const std::filesystem::path& folder) {
    const NetworkScope scope;
    folder_ = folder;
    if (coordinator != nullptr) coordinator->take_reports(false);
    directory_ = coordinator != nullptr ? coordinator->remote().directory() : own_heaps_.value().directory();
    const std::string id = std::to_string(checksum(random_bytes<std::array<std::byte, word_size>>()));
    parts_.clear();
    for (unsigned rank = 0; rank < ranks_; ++rank)
        parts_.push_back({std::string(SavedPart::prefix) + id + '-' + std::to_string(rank)});
    const auto path_of = [&](unsigned rank) { return folder.empty() ? "" : (folder / parts_[rank].name).string(); };
    for (unsigned rank = 1; rank < ranks_; ++rank) packer_to(*others(), rank)(Order::put_away, path_of(rank));
    std::uint64_t pending = paused_.put_away(world_, worker_pool, path_of(0)).pending;
    for (unsigned rank = 1; rank < ranks_; ++rank) {
        const auto summary = unpacker_from(*others(), rank).next<PausedLps::Summary>();
        pending += summary.pending;
        if (summary.end_time_has_mattered) end_time_has_mattered = true;
    }
    if (coordinator != nullptr) Cluster::instance->pager().end_run(true);
    return pending;
}

// Rank 0 must see every part, or no other rank could later read it.
void SavedLps::finish_parts(SaveHeader& header) {
    set_aside_.emplace();
    const NetworkScope scope;
    if (std::vector<bool> changed(ranks_); ranks_ > 1) Cluster::instance->pager().write_back(changed);
    const std::vector<std::vector<Extent>> pages = pages_by_rank();
    for (unsigned rank = 1; rank < ranks_; ++rank) packer_to(*others(), rank)(Order::finish_part, pages[rank]);
    std::vector all{paused_.finish_part(pages[0])};
    for (unsigned rank = 1; rank < ranks_; ++rank)
        all.push_back(unpacker_from(*others(), rank).next<PausedLps::Written>());
    for (unsigned rank = 0; rank < ranks_; ++rank) {
        const std::string who = rank != 0 ? "rank " + std::to_string(rank) + ": " : "";
        if (!all[rank].failure.empty()) throw std::runtime_error(who + all[rank].failure);
        if (access((folder_ / parts_[rank].name).c_str(), F_OK) != 0)
            throw std::runtime_error(who + "its folder of that name is not rank 0's; all ranks must share one");
        parts_[rank].sum = all[rank].sum;
        header.add("part", parts_[rank].line());
    }
}

ExtentSet SavedLps::pages() const {
    ExtentSet pages;
    directory_.for_each([&](const Chunk& chunk) { pages.add(chunk.pages); });
    return pages;
}

std::vector<std::vector<Extent>> SavedLps::pages_by_rank() const {
    std::vector<std::vector<Extent>> all(ranks_);
    directory_.for_each([&](const Chunk& chunk) {
        std::vector<Extent>& pages = all[directory_.groups()[index_of(chunk.group)].rank];
        if (pages.empty() || pages.back().end != chunk.pages.begin) pages.push_back(chunk.pages);
        pages.back().end = chunk.pages.end;
    });
    return all;
}

// Side by side. A rank that checks no part still shows that it can reach the folder.
void SavedLps::check_parts(const std::filesystem::path& folder) const {
    const NetworkScope scope;
    Network* network = Cluster::instance != nullptr ? &Cluster::instance->network() : nullptr;
    std::vector<std::vector<SavedPart>> shares(network != nullptr ? network->ranks() : 1);
    for (std::size_t at = 0; at < parts_.size(); ++at) shares[at % shares.size()].push_back(parts_[at]);
    for (unsigned rank = 1; rank < shares.size(); ++rank)
        packer_to(*network, rank)(Order::check_parts, folder.string(), shares[rank]);
    std::string failure = fault_of_parts(folder, shares[0]);
    for (unsigned rank = 1; rank < shares.size(); ++rank) {
        const auto found = unpacker_from(*network, rank).next<std::string>();
        if (failure.empty() && !found.empty()) failure = "rank " + std::to_string(rank) + ": " + found;
    }
    if (!failure.empty()) throw std::runtime_error(failure);
}

// Neighbours stay together, and each thread gets about the same number of bytes.
void SavedLps::deal_groups(const std::vector<std::uint32_t>& threads) {
    const Binding shape(world_.lps, threads);
    const std::uint64_t all = directory_.bytes() + std::uint64_t{world_.lps} * sizeof(Lp);
    std::uint64_t before = 0;
    for (std::uint32_t index = 0; index < groups_->count(); ++index) {
        GroupState& group = directory_[GroupId{index}];
        const std::uint64_t bytes = group.bytes + groups_->lps_of(GroupId{index}).size() * sizeof(Lp);
        const std::uint64_t middle = std::min(std::exchange(before, before + bytes) + bytes / 2, all - 1);
        group.rank = shape.rank_of(static_cast<std::uint32_t>(middle * shape.workers() / all));
    }
}

void SavedLps::spread(const std::filesystem::path& folder, const std::vector<std::uint32_t>& threads) {
    const NetworkScope scope;
    own_heaps_.reset();
    const std::vector<GroupState> saved = directory_.groups();
    if (std::exchange(ranks_, static_cast<std::uint32_t>(threads.size())) != threads.size()) deal_groups(threads);
    std::vector<std::set<std::string>> parts(ranks_);
    for (std::size_t group = 0; group < saved.size(); ++group)
        parts[directory_.groups()[group].rank].insert(folder / parts_[saved[group].rank].name);
    const auto parts_of = [&](unsigned rank) { return std::vector(parts[rank].begin(), parts[rank].end()); };
    const std::vector<std::vector<Extent>> by_rank = pages_by_rank();
    for (unsigned rank = 1; rank < ranks_; ++rank)
        packer_to(*others(), rank)(Order::load_pages, parts_of(rank), by_rank[rank]);
    pages().for_each([](Extent some) { Region::reserved().for_each_part(some, true, Region::close_pages); });
    load_pages(parts_of(0), by_rank[0]);
    paused_.find_in(parts_of(0));
    if (ranks_ == 1) return set_aside_.reset();
    Pager& pager = Cluster::instance->pager();
    pager.begin_run();
    pager.directory() = directory_;
    set_aside_.reset();
    for (const void* pointer : pointers_for_the_system()) pager.pin_from(address_of(pointer));
}

}  // namespace tidemark::kernel
