// The LPs of a saved run, as rank 0 follows them from stretch to stretch: their groups, which rank has each, and the
// parts of the save that hold them. The groups are those of the first stretch, however many ranks later ones have.
#pragma once

#include "common/save_file.h"
#include "kernel/cluster/coordinator.h"
#include "kernel/cluster/own_heaps.h"
#include "kernel/cluster/paused_lps.h"
#include "kernel/saving/library_pointers.h"

namespace tidemark::kernel {

// In the order of a stretch. A `coordinator` is null on one rank.
class SavedLps {
public:
    explicit SavedLps(const World& world) : world_(world) {}

    // As near to `wanted` as the groups allow, each on the rank that has its pages.
    Binding place(const Binding& wanted);
    const Groups& groups() const { return groups_.value(); }
    // Null on several ranks.
    OwnHeaps* own_heaps() { return own_heaps_ ? &*own_heaps_ : nullptr; }
    // `constants` are as in SharedChanges.
    void bring_back(WorkerPool& worker_pool, Coordinator* coordinator, std::span<const Extent> constants);
    // Each rank begins its part in `folder`, unless that is empty. Returns how many events are pending.
    std::uint64_t put_away(WorkerPool& worker_pool, Coordinator* coordinator, const std::filesystem::path& folder);

    // Once the daemon is gone. Names them in the header. Throws std::runtime_error.
    void finish_parts(SaveHeader& header);
    // What the parts hold.
    ExtentSet pages() const;

    // These two are for a process that has resumed the save in `folder`, and throw std::runtime_error.
    void check_parts(const std::filesystem::path& folder) const;
    // Has each rank load the pages of its share of the groups. `threads` has a number for each.
    void spread(const std::filesystem::path& folder, const std::vector<std::uint32_t>& threads);

private:
    // Null on one rank.
    Network* others() const { return ranks_ > 1 ? &Cluster::instance->network() : nullptr; }
    std::vector<std::vector<Extent>> pages_by_rank() const;
    void deal_groups(const std::vector<std::uint32_t>& threads);

    const World& world_;
    std::optional<Groups> groups_;
    std::uint32_t ranks_ = 1;
    Directory directory_;  // On several ranks it is the Pager's, as it was at the last pause.
    std::optional<OwnHeaps> own_heaps_;
    PausedLps paused_;
    std::filesystem::path folder_;
    std::vector<SavedPart> parts_;  // by rank
    std::optional<LibraryPointersSetAside> set_aside_;
};

}  // namespace tidemark::kernel
