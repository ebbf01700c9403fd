#include "kernel/partition/groups.h"

namespace tidemark::kernel {

Groups::Groups(const Binding& first) {
    std::vector<std::uint32_t> next(first.ranks() + 1);
    bool is_in_order = true;
    for (std::uint32_t lp = 0, last = 0; lp < first.lps(); ++lp) {
        const std::uint32_t rank = first.rank_of(LpId{lp});
        ++next[rank + 1];
        is_in_order &= std::exchange(last, rank) <= rank;
    }
    std::inclusive_scan(next.begin(), next.end(), next.begin());
    for (std::uint32_t rank = 0; rank < first.ranks(); ++rank) {
        for (std::uint64_t part = 0; part < per_rank; ++part)
            starts_.push_back(next[rank] + static_cast<std::uint32_t>(part * (next[rank + 1] - next[rank]) / per_rank));
    }
    starts_.push_back(first.lps());
    if (is_in_order) return;
    order_.resize(first.lps());
    for (std::uint32_t lp = 0; lp < first.lps(); ++lp)
        order_[places_.emplace_back(next[first.rank_of(LpId{lp})]++)] = LpId{lp};
}

GroupId Groups::of(LpId lp) const {
    const std::uint32_t place = places_.empty() ? index_of(lp) : places_[index_of(lp)];
    return GroupId{static_cast<std::uint32_t>(std::ranges::upper_bound(starts_, place) - starts_.begin() - 1)};
}

std::vector<LpId> Groups::lps_of(GroupId group) const {
    std::vector<LpId> lps;
    for (std::uint32_t place = starts_[index_of(group)]; place < starts_[index_of(group) + 1]; ++place)
        lps.push_back(order_.empty() ? LpId{place} : order_[place]);
    return lps;
}

}  // namespace tidemark::kernel
