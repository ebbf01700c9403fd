// What one execution of an event did to shared memory.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernel/events/event.h"
#include "kernel/globals/change.h"

namespace tidemark::kernel {

// What goes to the other replicas, with a Trace's key and its versioned changes.
enum class Notice : std::uint32_t { write, retract };

struct alignas(16) Trace {
    Key key;
    std::vector<Change> summed;
    std::vector<Change> logged;
    std::vector<Change> versioned;  // Every other Replica must hear of these.
    std::vector<Address> read;      // words
    bool announced = false;

    std::size_t bytes() const { return sizeof(Change) * (summed.size() + logged.size() + versioned.size()); }
    Content notice(Notice kind) const {
        return {static_cast<std::uint32_t>(kind), static_cast<std::uint32_t>(sizeof(Change) * versioned.size()),
                versioned.data()};
    }
};

}  // namespace tidemark::kernel
