// Which memory of LPs others can reach, in a run on several ranks. No rank could search all heaps, so this learns it
// from the handlers that run alone.
#pragma once

#include <map>

#include "kernel/globals/published_blocks.h"
#include "kernel/lp/remote_heaps.h"

namespace tidemark::kernel {

// A block that another LP reads becomes *constant* with all that it leads to, and every rank gets a copy. A group is
// *guarded* while shared memory, a library or another LP may lead to any other block of it.
class ExposedHeaps {
public:
    explicit ExposedHeaps(RemoteHeaps& heaps) : heaps_(heaps) {}
    // Keeps what `earlier` has learnt of the same groups.
    ExposedHeaps(RemoteHeaps& heaps, ExposedHeaps&& earlier)
        : heaps_(heaps),
          known_(std::move(earlier.known_)),
          groups_(std::move(earlier.groups_)),
          bytes_learnt_(earlier.bytes_learnt_),
          has_given_up_(earlier.has_given_up_),
          guards_all_(earlier.guards_all_) {}

    // Shared memory holds this pointer. Unless `is_own`, the running LP's, it may have been there unseen for a while.
    void add_root(Address pointer, const char* name, bool is_own);
    void guard(Address address, const char* name);
    void guard(LpId lp) { guard(heaps_.group_of(lp)); }
    void guard_all();

    struct Access {
        Extent own;           // the memory around it that the LP may use unseen, if it is such
        const char* refused;  // if a worker could not have made it: what leads there
    };
    // Before the running LP's access to an LP heap.
    Access note_access(Address address, bool writes, LpId lp, const Heap& heap, bool may_learn);
    // Returns whether it was constant.
    bool note_release(Address block);

    // For PublishedBlocks.
    std::vector<PublishedBlocks::Block> blocks();
    std::vector<Extent> constants() const;

private:
    struct Known {
        Extent extent;
        GroupId group;
        bool is_constant;  // or else it has been, and then changed
    };
    struct Group {
        const char* name = exchanged_block;
        std::vector<Address> roots{};
        bool is_guarded = false;
    };

    // The live blocks of a heap, by address.
    struct Listing {
        const Heap* heap = nullptr;
        std::vector<std::span<std::byte>> blocks{};
    };

    void guard(GroupId group) { groups_[group].is_guarded = true; }
    Known* known_at(Address address);
    bool is_constant(Address address);
    Extent between_constants(Address address, Extent around) const;
    Extent block_to_learn(Address pointer, Listing& last);
    bool learn(Address address);
    void give_up_constants(Known& changed);
    std::vector<Extent> guarded_pages();

    RemoteHeaps& heaps_;
    std::map<Address, Known> known_;  // by their ends
    std::map<GroupId, Group> groups_;
    std::uint64_t bytes_learnt_ = 0;
    bool has_given_up_ = false;
    bool guards_all_ = false;
};

}  // namespace tidemark::kernel
