// What a handler hands over, to be called once its event has committed.
#pragma once

#include <atomic>
#include <memory>
#include <span>
#include <vector>

#include "kernel/events/event.h"

namespace tidemark::kernel {

using ActionFunction = void (*)(const void* data, std::size_t size);

// Both a step and the ActionQueue hold one that is speculative, on any threads.
struct alignas(16) Action {
    struct Release {
        // Each decrement pairs with the other holder's.
        void operator()(Action* action) const {
            if (action->holders.fetch_sub(1, std::memory_order_acq_rel) == 1) delete action;
        }
    };
    using Held = std::unique_ptr<Action, Release>;

    static Held make(const Key& key, ActionFunction function, std::span<const std::byte> data) {
        return Held(new Action{key, function, {data.begin(), data.end()}});
    }
    Held share() {
        holders.fetch_add(1, std::memory_order_relaxed);
        return Held(this);
    }

    Key key;  // its event's
    ActionFunction function;
    std::vector<std::byte> data;
    std::uint64_t number = 0;             // It orders those of one event.
    std::atomic<bool> is_undone = false;  // It is read only once a GVT round has passed the key, which orders the two.
    std::atomic<std::uint8_t> holders = 1;
};

}  // namespace tidemark::kernel
