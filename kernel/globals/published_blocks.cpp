#include "kernel/globals/published_blocks.h"

#include <deque>
#include <map>

#include "kernel/base/floating_point.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {
namespace {

constexpr auto begin_of = [](const PublishedBlocks::Block& block) { return block.area.extent.begin; };

// A pointer just past a block's end leads to it too.
PublishedBlocks::Block* block_at(std::vector<PublishedBlocks::Block>& blocks, Address pointer) {
    const auto next = std::ranges::upper_bound(blocks, pointer, {}, begin_of);
    return next != blocks.begin() && pointer <= next[-1].area.extent.end ? &next[-1] : nullptr;
}

// Any word that looks like a pointer counts as one.
template <class Visit>
void for_each_pointer(const PublishedBlocks::Block& block, Visit&& visit) {
    const auto* words = reinterpret_cast<const Address*>(bytes_at(begin_of(block)));
    for (const Address word : std::span(words, block.area.extent.size() / word_size)) {
        if (Region::contains(bytes_at(word))) visit(word);
    }
}

// Tells whose block a pointer may lead to, without a search among all blocks.
class Owners {
public:
    explicit Owners(std::span<const PublishedBlocks::Block> blocks) {
        for (const PublishedBlocks::Block& block : blocks) {
            if (runs_.empty() || runs_.back().owner != block.owner) runs_.push_back({begin_of(block), block.owner});
        }
    }

    bool may_lead_away(Address pointer, LpId owner) const {
        const auto next = std::ranges::upper_bound(runs_, pointer, {}, &Run::begin);
        return next != runs_.begin() && next[-1].owner != owner;
    }

private:
    struct Run {
        Address begin;
        LpId owner;
    };

    std::vector<Run> runs_;
};

// What has become of the blocks that were reached in each way.
class Precedents {
public:
    using Status = PublishedBlocks::Status;

    explicit Precedents(std::span<const PublishedBlocks::Block> blocks) {
        for (const PublishedBlocks::Block& block : blocks) {
            if (block.status == Status::owned) are_owned_.try_emplace({block.area.name, block.depth}, true);
            if (block.status == Status::shared) are_owned_[{block.area.name, block.depth}] = false;
        }
    }

    // A container that only its LP uses keeps getting new blocks, and each constant one would cost a pause.
    Status status_for(const char* name, std::uint16_t depth) const {
        const auto found = are_owned_.find({name, depth});
        return found != are_owned_.end() && found->second ? Status::owned : Status::constant;
    }

private:
    std::map<std::pair<const char*, std::uint16_t>, bool> are_owned_;
};

}  // namespace

void PublishedBlocks::add_escape(Address pointer, const char* name, bool deep) {
    const EngineArithmetic arithmetic;
    escapes_.try_emplace(pointer, Escape{name, deep}).first->second.deep |= deep;
    has_roots_ = true;
}

void PublishedBlocks::add_root(Address pointer, const char* name) {
    const EngineArithmetic arithmetic;
    roots_.try_emplace(pointer, name);
    has_roots_ = true;
}

void PublishedBlocks::note_unseen_stores() {
    note_exchange();
    unscanned_.clear();
    std::ranges::copy_if(blocks_, std::back_inserter(unscanned_),
                         [](const Block& block) { return block.status != Status::owned; });
}

// All have the status `freed`, which here means that nothing is known to lead to them.
std::vector<PublishedBlocks::Block> PublishedBlocks::live_blocks() const {
    // A segment's blocks are listed in order, so only segments need sorting.
    struct Segment {
        Extent extent;
        std::size_t first;
        std::size_t count;
        LpId owner;
    };
    std::vector<Segment> segments;
    std::vector<std::span<std::byte>> listed;
    for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
        const Heap& heap = world_[LpId{lp}].state.heap;
        std::size_t at = listed.size();
        for (heap.list_blocks(listed); at < listed.size(); ++at) {
            if (segments.empty() || !segments.back().extent.contains(address_of(listed[at].data())))
                segments.push_back({heap.segment_around(listed[at].data()), at, 0, LpId{lp}});
            ++segments.back().count;
        }
    }
    std::ranges::sort(segments, {}, [](const Segment& segment) { return segment.extent.begin; });
    std::vector<Block> all;
    all.reserve(listed.size());
    for (const Segment& segment : segments) {
        for (const auto bytes : std::span(listed).subspan(segment.first, segment.count))
            all.push_back({{Extent::of(bytes.data(), bytes.size()), nullptr}, segment.owner, 0, Status::freed});
    }
    return all;
}

// The live blocks, with what is known of them.
std::vector<PublishedBlocks::Block> PublishedBlocks::known_blocks() const {
    std::vector<Block> all = live_blocks();
    for (const Block& known : blocks_) {
        Block* block = block_at(all, begin_of(known));
        if (block == nullptr || begin_of(*block) != begin_of(known)) continue;
        *block = {{block->area.extent, known.area.name}, known.owner, known.depth, known.status};
    }
    return all;
}

// This is much faster than to list the blocks, and mostly finds nothing.
bool PublishedBlocks::any_heap_leads_away() const {
    for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
        if (world_[LpId{lp}].state.heap.may_lead_to_another()) return true;
    }
    return false;
}

void PublishedBlocks::follow_roots() {
    release_now();
    const bool may_have_exchanged = std::exchange(exchanged_, false);
    if (!roots_.empty() || !escapes_.empty() || !unscanned_.empty() ||
        (may_have_exchanged && (!blocks_.empty() || any_heap_leads_away()))) {
        std::vector<Block> all = known_blocks();
        publish(all);
        publish_escapes(all);
        blocks_.clear();
        owned_hull_ = {};
        for (const Block& block : all) {
            if (block.status != Status::freed) blocks_.push_back(block);
            if (block.status == Status::owned) owned_hull_ = owned_hull_.joined(block.area.extent);
        }
        runs_are_stale_ = true;
    }
    if (std::exchange(runs_are_stale_, false)) find_runs();
}

// What only an owned block leads to needs no watching, because another LP is stopped on its way there. While events ran
// alone, an LP may have followed a new root and kept a block that nothing shared leads to any more.
void PublishedBlocks::publish(std::vector<Block>& all) {
    const Precedents precedents(blocks_);
    std::deque<Reference> references;
    const auto scan = [&](const Block& block) {
        const auto depth = static_cast<std::uint16_t>(std::min(block.depth + 1, 8));
        for_each_pointer(block, [&](Address pointer) { references.push_back({pointer, block.area.name, depth}); });
    };
    const auto follow = [&] {
        for (; !references.empty(); references.pop_front()) {
            const Reference reference = references.front();
            Block* block = block_at(all, reference.pointer);
            if (block == nullptr || block->status != Status::freed) continue;
            const Status status = precedents.status_for(reference.name, reference.depth);
            *block = {{block->area.extent, reference.name}, block->owner, reference.depth, status};
            if (status == Status::constant) scan(*block);
        }
    };
    for (const auto& [pointer, name] : std::exchange(roots_, {})) references.push_back({pointer, name, 0});
    for (const Block& known : std::exchange(unscanned_, {})) {
        if (const Block* block = block_at(all, begin_of(known)); block != nullptr && block->status != Status::freed)
            scan(*block);
    }
    follow();
    const Owners owners(all);
    for (const Block& block : all) {
        for_each_pointer(block, [&](Address pointer) {
            if (block.area.extent.contains(pointer) || !owners.may_lead_away(pointer, block.owner)) return;
            if (const Block* target = block_at(all, pointer); target != nullptr && target->status == Status::freed)
                references.push_back({pointer, exchanged_block, 0});
        });
    }
    follow();
}

// Mostly no other LP ever gets at these, so they stay their owners' state.
void PublishedBlocks::publish_escapes(std::vector<Block>& all) {
    std::vector<bool> scanned(all.size());
    std::vector<std::pair<Address, Escape>> references(escapes_.begin(), escapes_.end());
    escapes_.clear();
    while (!references.empty()) {
        const Escape escape = references.back().second;
        Block* block = block_at(all, references.back().first);
        references.pop_back();
        if (block == nullptr) continue;
        if (block->status == Status::freed)
            *block = {{block->area.extent, escape.name}, block->owner, 0, Status::owned};
        const auto index = static_cast<std::size_t>(block - all.data());
        if (!escape.deep || scanned[index]) continue;
        scanned[index] = true;
        for_each_pointer(*block, [&](Address pointer) { references.emplace_back(pointer, escape); });
    }
}

void PublishedBlocks::assign(std::vector<Block> blocks) {
    blocks_ = std::move(blocks);
    owned_hull_ = {};
    for (const Block& block : blocks_) {
        if (block.status == Status::guarded) owned_hull_ = owned_hull_.joined(block.area.extent);
    }
}

void PublishedBlocks::find_runs() {
    for (auto first = blocks_.begin(); first != blocks_.end();) {
        const auto end = std::find_if(first, blocks_.end(), [&](const Block& block) {
            return block.status != first->status || block.owner != first->owner;
        });
        const Extent run{first == blocks_.begin() ? Region::begin() : first[-1].area.extent.end,
                         end == blocks_.end() ? Region::end() : begin_of(*end)};
        for (; first != end; ++first) first->run = run;
    }
}

void PublishedBlocks::set_status(const Block& block, Status status) {
    const Status old = std::exchange(blocks_[static_cast<std::size_t>(&block - blocks_.data())].status, status);
    runs_are_stale_ = true;
    if (status == Status::owned) owned_hull_ = owned_hull_.joined(block.area.extent);
    if (status == Status::shared && old == Status::owned) unscanned_.push_back(block);
    has_shared_ |= status == Status::shared;
}

void PublishedBlocks::set_similar_owned(const Block& block) {
    for (const Block& other : blocks_) {
        if (other.status == Status::constant && other.area.name == block.area.name && other.depth == block.depth)
            set_status(other, Status::owned);
    }
}

// To find the owners takes a look at every LP, so it is done for many blocks at once.
void PublishedBlocks::release(void* block) {
    constexpr std::size_t least_batch = 1024;
    constexpr std::size_t bytes_per_block = 256;
    released_.push_back(block);
    released_bytes_ += std::max(Heap::usable_size(block), bytes_per_block);
    if (released_bytes_ >= (least_batch + world_.lps) * bytes_per_block) release_now();
}

void PublishedBlocks::release_now() {
    if (std::exchange(released_bytes_, 0) == 0) return;
    std::vector<std::pair<void*, Heap*>> segments;
    for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
        Heap& heap = world_[LpId{lp}].state.heap;
        heap.for_each_segment([&](Extent segment) { segments.emplace_back(bytes_at(segment.begin), &heap); });
    }
    std::ranges::sort(segments);
    for (void* block : std::exchange(released_, {})) {
        const auto next = std::ranges::upper_bound(segments, block, {}, [](const auto& one) { return one.first; });
        if (next != segments.begin() && next[-1].second->owns(block)) next[-1].second->release(block);
    }
}

PublishedBlocks::Place PublishedBlocks::place_of(Address address, std::size_t& hint) const {
    // The hint is the number of blocks that begin at or before the address.
    if (hint > blocks_.size() || (hint != 0 && begin_of(blocks_[hint - 1]) > address) ||
        (hint != blocks_.size() && begin_of(blocks_[hint]) <= address))
        hint = static_cast<std::size_t>(std::ranges::upper_bound(blocks_, address, {}, begin_of) - blocks_.begin());
    const Block* below = hint == 0 ? nullptr : &blocks_[hint - 1];
    if (below != nullptr && below->area.extent.contains(address))
        return {below->status == Status::freed ? nullptr : below, below->area.extent};
    return {nullptr,
            {below == nullptr ? Region::begin() : below->area.extent.end,
             hint == blocks_.size() ? Region::end() : begin_of(blocks_[hint])}};
}

Extent PublishedBlocks::clear_part() const {
    return {blocks_.empty() ? Region::begin() : blocks_.back().area.extent.end, Region::end()};
}

}  // namespace tidemark::kernel
