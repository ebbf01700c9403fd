// What the kernel keeps for each LP, and its checkpoints.
#pragma once

#include <cstdint>
#include <new>

#include "kernel/events/event.h"
#include "kernel/memory/heap.h"

namespace tidemark::kernel {

// The part that rolls back.
struct LpState {
    void* model;         // what the model gave to SetState
    std::uint64_t sent;  // how many events and timers, and the next flag
    Heap heap;

    static constexpr std::uint64_t sent_past_end = std::uint64_t{1} << 63;

    std::size_t checkpoint_size() const { return sizeof(LpState) + heap.image_size(); }
    void save(std::byte* checkpoint) const {
        new (checkpoint) LpState(*this);
        heap.save(checkpoint + sizeof(LpState));
    }
    void restore(const std::byte* checkpoint) {
        const auto& saved = *reinterpret_cast<const LpState*>(checkpoint);
        Heap restored = heap;
        restored.restore(saved.heap, checkpoint + sizeof(LpState));
        *this = saved;
        heap = restored;
    }
};

// One cache line. All zeros is an LP before its initialisation.
struct alignas(64) Lp {
    LpState state;
    double latest;  // the time of its newest step, or a later one
    union {
        Step* newest;                // valid while `uncommitted` or `countdown` is not zero
        std::uint32_t latest_depth;  // under a scheduler that keeps no steps
    };
    std::uint16_t uncommitted;               // how many of its steps can still be undone
    std::uint16_t countdown;                 // how many more steps may rely on the last checkpoint
    std::uint16_t events_per_rollback : 15;  // about how many events it runs between rollbacks
    bool logs_stores : 1;                    // in place of checkpoints
    bool can_end;
    bool scheduler_flag;  // false at rest
};

static_assert(sizeof(Lp) == 64);

}  // namespace tidemark::kernel
