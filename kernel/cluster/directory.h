// Which group each page of the LPs' heaps belongs to, and which rank holds each group. Only rank 0 has one.
#pragma once

#include <map>

#include "kernel/cluster/group_pages.h"
#include "kernel/partition/migration.h"

namespace tidemark::kernel {

class Directory {
public:
    Directory() = default;
    explicit Directory(std::uint32_t ranks) {
        for (std::uint32_t group = 0; group < ranks * Groups::per_rank; ++group)
            groups_.push_back({.rank = Groups::first_rank_of(GroupId{group})});
    }

    void add(const Chunk& chunk) {
        if (!chunks_.try_emplace(chunk.pages.end, chunk).second) return;
        (*this)[chunk.group].bytes += chunk.pages.size();
        bytes_ += chunk.pages.size();
    }

    GroupState& operator[](GroupId group) { return groups_[index_of(group)]; }
    const std::vector<GroupState>& groups() const { return groups_; }
    std::uint64_t bytes() const { return bytes_; }

    // Null if it is in none.
    const Chunk* chunk_at(Address address) const {
        const auto found = chunks_.upper_bound(address);
        return found != chunks_.end() && found->second.pages.contains(address) ? &found->second : nullptr;
    }
    std::optional<GroupId> group_at(Address address) const {
        const Chunk* chunk = chunk_at(address);
        return chunk != nullptr ? std::optional(chunk->group) : std::nullopt;
    }
    // In the order of addresses.
    template <class Visit>
    void for_each(Visit&& visit) const {
        for (const auto& [end, chunk] : chunks_) visit(chunk);
    }
    // Visits those that overlap these bytes, cut to them.
    template <class Visit>
    void for_each_in(Extent bytes, Visit&& visit) const {
        for (auto at = chunks_.upper_bound(bytes.begin); at != chunks_.end() && at->second.pages.begin < bytes.end;
             ++at)
            visit(Chunk{at->second.pages.within(bytes), at->second.group});
    }

private:
    std::map<Address, Chunk> chunks_;  // by their ends
    std::vector<GroupState> groups_;
    std::uint64_t bytes_ = 0;
};

}  // namespace tidemark::kernel
