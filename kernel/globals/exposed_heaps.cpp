#include "kernel/globals/exposed_heaps.h"

#include "kernel/base/extent_set.h"

namespace tidemark::kernel {

void ExposedHeaps::add_root(Address pointer, const char* name, bool is_own) {
    constexpr std::size_t most_roots = 64;
    const std::optional<GroupId> id = heaps_.group_at(pointer);
    if (!id) return;
    if (!is_own && !groups_.contains(*id) && !is_constant(pointer)) guard_all();
    Group& group = groups_[*id];
    if (group.roots.empty()) group.name = name;
    if (group.is_guarded || std::ranges::count(group.roots, pointer) != 0) return;
    group.roots.push_back(pointer);
    group.is_guarded = group.roots.size() > most_roots;
}

void ExposedHeaps::guard(Address address, const char* name) {
    const std::optional<GroupId> group = heaps_.group_at(address);
    if (!group) return;
    if (name != nullptr && !groups_.contains(*group)) groups_[*group].name = name;
    guard(*group);
}

void ExposedHeaps::guard_all() { guards_all_ = true; }

ExposedHeaps::Known* ExposedHeaps::known_at(Address address) {
    const auto found = known_.upper_bound(address);
    return found != known_.end() && found->second.extent.contains(address) ? &found->second : nullptr;
}

bool ExposedHeaps::is_constant(Address address) {
    const Known* known = known_at(address);
    return known != nullptr && known->is_constant;
}

// Those that have changed bound it too, which only makes it smaller.
Extent ExposedHeaps::between_constants(Address address, Extent around) const {
    const auto next = known_.upper_bound(address);
    if (next != known_.end() && next->second.extent.contains(address)) return around.within(next->second.extent);
    return around.within({next == known_.begin() ? 0 : std::prev(next)->first,
                          next == known_.end() ? UINTPTR_MAX : next->second.extent.begin});
}

ExposedHeaps::Access ExposedHeaps::note_access(Address address, bool writes, LpId lp, const Heap& heap,
                                               bool may_learn) {
    Known* known = known_at(address);
    const bool was_constant = known != nullptr && known->is_constant;
    if (was_constant && !writes) return {};
    if (was_constant) give_up_constants(*known);
    const Extent segment = heap.segment_around(bytes_at(address));
    if (!segment.empty() && !was_constant) return {between_constants(address, segment), nullptr};
    const std::optional<GroupId> group = heaps_.group_at(address);
    if (!group) return {};
    if (writes || known != nullptr || !may_learn || !learn(address)) guard(*group);
    if (writes) guard(lp);  // It may store a pointer to its own.
    return {{}, groups_[*group].name};
}

bool ExposedHeaps::note_release(Address block) {
    if (!is_constant(block)) return false;
    give_up_constants(*known_at(block));
    return true;
}

// The rest of its group is probably no more constant than this, and to find that out block by block would be slow.
void ExposedHeaps::give_up_constants(Known& changed) {
    changed.is_constant = false;
    has_given_up_ = true;
    const GroupId group = changed.group;
    guard(group);
    std::erase_if(known_, [&](const auto& entry) { return entry.second.is_constant && entry.second.group == group; });
}

// The limit is looked at only between heaps, so that one LP's table may have any size.
Extent ExposedHeaps::block_to_learn(Address pointer, Listing& last) {
    constexpr std::uint64_t least_limit = std::uint64_t{4} << 20;
    auto& [heap, blocks] = last;
    if (heap == nullptr || !heap->contains(bytes_at(pointer))) {
        blocks.clear();
        heap = bytes_learnt_ < least_limit + heaps_.bytes() / 64 ? heaps_.heap_at(pointer) : nullptr;
        if (heap == nullptr) return guard(pointer, nullptr), Extent{};
        heap->list_blocks(blocks);
        std::ranges::sort(blocks, {}, [](std::span<std::byte> block) { return block.data(); });
    }
    const auto next = std::ranges::upper_bound(blocks, bytes_at(pointer), {},
                                               [](std::span<std::byte> block) { return block.data(); });
    const Extent block = next == blocks.begin() ? Extent{} : Extent::of(next[-1].data(), next[-1].size());
    return pointer <= block.end ? block : Extent{};  // A pointer just past a block leads to it too.
}

// Any word that looks like a pointer counts as one.
bool ExposedHeaps::learn(Address address) {
    Listing last;
    for (std::vector<Address> pointers{address}; !pointers.empty();) {
        const Address pointer = pointers.back();
        pointers.pop_back();
        const Extent block = known_at(pointer) == nullptr ? block_to_learn(pointer, last) : Extent{};
        const auto next = known_.upper_bound(block.begin);
        if (block.empty() || (next != known_.end() && next->second.extent.begin < block.end)) continue;
        known_.emplace(block.end, Known{block, heaps_.group_at(block.begin).value(), true});
        bytes_learnt_ += block.size();
        heaps_.replicate(block);
        for (Address at = block.begin; at + word_size <= block.end; at += word_size) {
            if (!Region::contains(bytes_at(word_at(at)))) continue;
            has_given_up_ ? guard(word_at(at), nullptr) : pointers.push_back(word_at(at));
        }
    }
    return is_constant(address);
}

std::vector<Extent> ExposedHeaps::guarded_pages() {
    constexpr std::size_t most_groups = 64;
    std::vector<GroupId> guarded;
    for (const auto& [id, group] : groups_) {
        if (guards_all_) break;
        if (group.is_guarded || !std::ranges::all_of(group.roots, [&](Address root) { return is_constant(root); }))
            guarded.push_back(id);
    }
    if (guards_all_ || guarded.size() > most_groups) return {{Region::begin(), Region::end()}};
    std::vector<Extent> pages;
    if (guarded.empty()) return pages;
    heaps_.for_each_chunk([&](Extent chunk, GroupId group) {
        if (std::ranges::binary_search(guarded, group)) pages.push_back(chunk);
    });
    return pages;
}

std::vector<PublishedBlocks::Block> ExposedHeaps::blocks() {
    using Status = PublishedBlocks::Status;
    ExtentSet guarded;
    for (const Extent pages : guarded_pages()) guarded.add(pages);
    std::vector<PublishedBlocks::Block> blocks;
    for (const auto& [end, known] : known_) {
        if (!known.is_constant) continue;
        blocks.push_back({{known.extent, groups_[known.group].name}, LpId{}, 0, Status::constant});
        guarded.remove(known.extent);
    }
    guarded.for_each([&](Extent pages) { blocks.push_back({{pages, Group().name}, LpId{}, 0, Status::guarded}); });
    std::ranges::sort(blocks, {}, [](const PublishedBlocks::Block& block) { return block.area.extent.begin; });
    return blocks;
}

std::vector<Extent> ExposedHeaps::constants() const {
    std::vector<Extent> all;
    for (const auto& [end, known] : known_) {
        if (known.is_constant) all.push_back(known.extent);
    }
    return all;
}

}  // namespace tidemark::kernel
