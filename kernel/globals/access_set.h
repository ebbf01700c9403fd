// What one execution of an event did to shared memory.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernel/base/change.h"
#include "kernel/events/event.h"

namespace tidemark::kernel {

// What goes to the other workers' VersionLists, with an AccessSet's key and its versioned changes.
enum class Notice : std::uint32_t { write, retract };

struct alignas(16) AccessSet {
    Key key;
    std::vector<Change> summed;
    std::vector<Change> logged;
    std::vector<Change> versioned;  // Every other worker's VersionLists must hear of these.
    std::vector<Address> read;      // words
    bool announced = false;

    std::size_t bytes() const { return sizeof(Change) * (summed.size() + logged.size() + versioned.size()); }
    Content notice(Notice kind) const {
        return {static_cast<std::uint32_t>(kind), static_cast<std::uint32_t>(sizeof(Change) * versioned.size()),
                versioned.data()};
    }
};

}  // namespace tidemark::kernel
