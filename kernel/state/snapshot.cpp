#include "kernel/state/snapshot.h"

#include "common/ring.h"

namespace tidemark::kernel {

void Snapshot::take(const World& world, std::span<const LpId> lps, PendingSet& pending) {
    lps_.clear();
    std::size_t size = 0;
    for (const LpId lp : lps) {
        lps_.push_back({size, world[lp].can_end});
        size += round_up(world[lp].state.checkpoint_size(), alignof(LpState));
    }
    checkpoints_.resize(size);
    for (std::size_t i = 0; i < lps.size(); ++i) world[lps[i]].state.save(&checkpoints_[lps_[i].offset]);

    events_.clear();
    payloads_.clear();
    pending.for_each([this](const Event& event) {
        events_.push_back(event);
        const auto* payload = static_cast<const std::byte*>(event.payload());
        payloads_.insert(payloads_.end(), payload, payload + event.size);
    });
}

void Snapshot::restore(const World& world, std::span<const LpId> lps, PendingSet& pending) const {
    for (std::size_t i = 0; i < lps.size(); ++i) {
        world[lps[i]].state.restore(&checkpoints_[lps_[i].offset]);
        world[lps[i]].can_end = lps_[i].can_end;
    }
    pending.clear();
    const std::byte* payload = payloads_.data();
    for (const Event& event : events_)
        pending.add(event.key, {event.type, event.size, std::exchange(payload, payload + event.size)});
}

}  // namespace tidemark::kernel
