// The blocks of LP heaps that shared memory points to, directly or through others, so that any LP can reach them.
#pragma once

#include <unordered_map>

#include "kernel/diagnosis/causes.h"
#include "kernel/lp/world.h"
#include "kernel/program/symbols.h"

namespace tidemark::kernel {

class PublishedBlocks {
public:
    enum class Status : std::uint8_t {
        constant,  // No event has written it, so it is frozen as shared memory is.
        owned,     // Its LP uses it as its own state. Another's access runs alone.
        shared,    // It is treated as shared memory from now on.
        guarded,   // Only on ranks, and no one block: any LP may use its own segments there, and no other's.
        freed,
    };

    struct Block {
        Area area;  // Its name is that of the variable that leads to it.
        LpId owner;
        std::uint16_t depth;  // how many blocks lie between
        Status status;
        Extent run{};  // of an owned one: the memory around it that holds no block with another owner or status
    };

    // A block and its extent, or null and the gap between two.
    struct Place {
        const Block* block;
        Extent extent;
    };

    explicit PublishedBlocks(const World& world) : world_(world) {}

    void add_root(Address pointer, const char* name);
    // A library has been given this pointer, and may store it where any LP can find it. It may follow it if `deep`.
    void add_escape(Address pointer, const char* name, bool deep);
    // An LP may have come by a pointer to a block of another's that is not yet published.
    void note_exchange() { exchanged_ |= has_roots_ && !guards_all_; }
    // Shared memory may lead to blocks by pointers that were not shown.
    void note_hidden_roots() { has_roots_ = true; }
    // Any of these blocks may have been written unseen.
    void note_unseen_stores();
    // An LP may hold a pointer to any block, so it may use unseen only its own.
    void guard_all() { guards_all_ = true; }
    // Follows the pointers that are new. The blocks that they lead to are constant.
    void follow_roots();
    // On ranks, where no heap is searched: takes what ExposedHeaps has found, by address.
    void assign(std::vector<Block> blocks);
    void set_status(const Block& block, Status status);
    // The same for the constant blocks that are reached in the same way, as those of `mine[lp]` are.
    void set_similar_owned(const Block& block);
    // Gives a block back to the heap of whichever LP has it, sooner or later.
    void release(void* block);

    // `hint` speeds up a search near the last.
    Place place_of(Address address, std::size_t& hint) const;
    bool has_roots() const { return has_roots_; }
    bool has_shared() const { return has_shared_; }
    bool guards_all() const { return guards_all_; }
    Extent owned_hull() const { return owned_hull_; }
    // Part of the Region that holds none of these blocks.
    Extent clear_part() const;

private:
    struct Reference {
        Address pointer;
        const char* name;
        std::uint16_t depth;
    };

    struct Escape {
        const char* name;
        bool deep;
    };

    std::vector<Block> live_blocks() const;
    std::vector<Block> known_blocks() const;
    bool any_heap_leads_away() const;
    void publish(std::vector<Block>& all);
    void publish_escapes(std::vector<Block>& all);
    void find_runs();
    void release_now();

    const World& world_;
    std::vector<Block> blocks_;  // by address
    std::unordered_map<Address, const char*> roots_;
    std::unordered_map<Address, Escape> escapes_;
    std::vector<Block> unscanned_;
    std::vector<void*> released_;
    std::size_t released_bytes_ = 0;
    Extent owned_hull_;
    bool has_roots_ = false;
    bool has_shared_ = false;
    bool guards_all_ = false;
    bool exchanged_ = false;
    bool runs_are_stale_ = false;
};

}  // namespace tidemark::kernel
