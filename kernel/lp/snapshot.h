// A copy of some LPs and their pending events, to go back to.
#pragma once

#include <span>
#include <vector>

#include "kernel/events/pending_set.h"
#include "kernel/lp/world.h"

namespace tidemark::kernel {

class Snapshot {
public:
    // It replaces the last, in the same memory if that is large enough.
    void take(const World& world, std::span<const LpId> lps, const PendingSet& pending);
    // The LPs are those that it was taken of.
    void restore(const World& world, std::span<const LpId> lps, PendingSet& pending) const;

private:
    struct alignas(Event) Header {
        std::size_t checkpoint_size;
        bool can_end;
    };

    std::byte* append(std::size_t size);

    std::vector<Pages> pieces_;
    std::vector<std::size_t> used_;  // of the first few of those
};

}  // namespace tidemark::kernel
