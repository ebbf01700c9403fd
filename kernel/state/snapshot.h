// A copy of some LPs and their pending events.
#pragma once

#include <span>
#include <vector>

#include "kernel/core/world.h"
#include "kernel/events/pending_set.h"

namespace tidemark::kernel {

class Snapshot {
public:
    void take(const World& world, std::span<const LpId> lps, PendingSet& pending);
    // Drops the events that are pending now.
    void restore(const World& world, std::span<const LpId> lps, PendingSet& pending) const;

private:
    struct Saved {
        std::size_t offset;
        bool can_end;
    };

    std::vector<Saved> lps_;
    std::vector<std::byte> checkpoints_;
    std::vector<Event> events_;
    std::vector<std::byte> payloads_;
};

}  // namespace tidemark::kernel
