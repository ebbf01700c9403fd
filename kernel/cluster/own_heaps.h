// The groups' pages in a stretch of a saved run that has one rank. Nothing needs fetching.
#pragma once

#include "kernel/cluster/directory.h"
#include "kernel/lp/remote_heaps.h"

namespace tidemark::kernel {

// While it lives, LP heaps grow as they do on ranks, so that a later stretch can spread the groups.
class OwnHeaps final : public RemoteHeaps {
public:
    OwnHeaps(const World& world, const Groups& groups, Directory& directory)
        : world_(world),
          groups_(groups),
          directory_(directory),
          pages_(world, groups, [](GroupId /*group*/, std::size_t size) { return Region::take_pages(size); }) {}

    // With what the LPs have taken since it was last looked at.
    Directory& directory() {
        const NetworkScope scope;
        for (const Chunk& chunk : pages_.take_new_chunks()) directory_.add(chunk);
        return directory_;
    }

    GroupId group_of(LpId lp) const override { return groups_.of(lp); }
    std::optional<GroupId> group_at(Address address) override { return directory().group_at(address); }
    void for_each_chunk(const std::function<void(Extent, GroupId)>& visit) override {
        directory().for_each([&](const Chunk& chunk) { visit(chunk.pages, chunk.group); });
    }
    Heap* heap_at(Address address) override {
        const NetworkScope scope;
        const auto holds = [&](LpId lp) { return world_[lp].state.heap.contains(bytes_at(address)); };
        const std::optional<GroupId> group = group_at(address);
        return group && groups_.find_lp(*group, holds, last_found_) ? &world_[last_found_].state.heap : nullptr;
    }
    std::uint64_t bytes() const override { return directory_.bytes(); }
    void fetch_from(Address /*address*/) override {}
    void fetch_all_of(const Heap& /*heap*/) override {}
    void pin_from(Address /*address*/) override {}
    void replicate(Extent /*bytes*/) override {}

private:
    const World& world_;
    const Groups& groups_;
    Directory& directory_;
    GroupPages pages_;
    LpId last_found_{};
};

}  // namespace tidemark::kernel
