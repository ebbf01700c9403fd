// The groups of LPs that share pages under mpirun, and so move between ranks together.
#pragma once

#include "kernel/partition/binding.h"

namespace tidemark::kernel {

enum class GroupId : std::uint32_t {};

constexpr std::uint32_t index_of(GroupId group) { return static_cast<std::uint32_t>(group); }

// Each is a run of the LPs that one rank begins with. They never change, and some may be empty.
class Groups {
public:
    static constexpr std::uint32_t per_rank = 128;

    explicit Groups(const Binding& first);

    std::uint32_t count() const { return static_cast<std::uint32_t>(starts_.size() - 1); }
    static std::uint32_t first_rank_of(GroupId group) { return index_of(group) / per_rank; }
    GroupId of(LpId lp) const;
    std::vector<LpId> lps_of(GroupId group) const;
    // Whether one of its LPs passes the test. `found` is tried first, and is then that one.
    template <class Test>
    bool find_lp(GroupId group, Test&& test, LpId& found) const {
        if (of(found) == group && test(found)) return true;
        const std::vector<LpId> lps = lps_of(group);
        const auto first = std::ranges::find_if(lps, test);
        if (first != lps.end()) found = *first;
        return first != lps.end();
    }

private:
    std::vector<std::uint32_t> starts_;  // in the order of ranks
    // These two are empty if that is the order of LPs too.
    std::vector<LpId> order_;
    std::vector<std::uint32_t> places_;
};

}  // namespace tidemark::kernel
