#include "kernel/globals/word_owners.h"

#include "kernel/base/extent_set.h"

namespace tidemark::kernel {
namespace {

// Visits the parts of `these` that are not in `those`.
template <class Visit>
void for_each_difference(const std::vector<Extent>& these, const std::vector<Extent>& those, Visit&& visit) {
    ExtentSet rest;
    for (const Extent bytes : these) rest.add(bytes);
    for (const Extent bytes : those) rest.remove(bytes);
    for (Extent part; !(part = rest.first_in({part.end, UINTPTR_MAX})).empty();) visit(part);
}

}  // namespace

WordOwners::Claim WordOwners::change(std::atomic_ref<std::uint32_t> mark, LpId lp, bool writes) {
    for (std::uint32_t seen = mark.load(std::memory_order_relaxed);;) {
        if (seen == outside) return Claim::not_adopted;
        const bool is_mine = seen == unclaimed || seen == mark_of(lp);
        if (!is_mine && (writes || seen % 2 != 0)) return Claim::refused;
        const std::uint32_t wanted = is_mine ? mark_of(lp) + (writes ? 1 : 0) : read_by_many;
        if (mark.compare_exchange_weak(seen, wanted, std::memory_order_relaxed)) return Claim::granted;
    }
}

void WordOwners::follow(std::vector<Extent> adopted, const std::function<void(Extent)>& given_up) {
    for_each_difference(adopted_, adopted, [&](Extent bytes) { remove(bytes, given_up); });
    for_each_difference(adopted, adopted_, [&](Extent bytes) { add(bytes); });
    adopted_ = std::move(adopted);
}

// The marks of a whole new page are not touched, so a large array costs memory only where it is used.
void WordOwners::add(Extent bytes) {
    for (Address number = bytes.begin / page; number * page < bytes.end; ++number) {
        const Extent part = bytes.within({number * page, (number + 1) * page});
        std::uint32_t* marks = marks_of(number);
        if (marks == nullptr) {
            marks = add_page(number);
            if (part.size() == page) continue;
            std::fill_n(marks, page / grain, outside);
        }
        std::fill_n(marks + part.begin % page / grain, part.size() / grain, unclaimed);
    }
}

void WordOwners::remove(Extent bytes, const std::function<void(Extent)>& given_up) {
    for (Address at = bytes.begin; at < bytes.end; at += grain) {
        if (std::exchange(marks_of(at / page)[at % page / grain], outside) % 2 != 0) given_up({at, at + grain});
    }
}

std::uint32_t* WordOwners::add_page(Address number) {
    constexpr std::size_t pages_per_room = 64;  // too few for a huge page
    if (2 * (pages_ + 1) > slots_.size()) {
        for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(4 * slots_.size()))) {
            if (slot.marks != nullptr) slots_[slot_of(slot.page)] = slot;
        }
    }
    if (pages_ % pages_per_room == 0) rooms_.emplace_back(pages_per_room * page);
    auto* marks = reinterpret_cast<std::uint32_t*>(rooms_.back().data() + pages_++ % pages_per_room * page);
    slots_[slot_of(number)] = {number, marks};
    return marks;
}

}  // namespace tidemark::kernel
