// The LPs and the classes of event that a run has. They do not change while events run.
#pragma once

#include <cstdint>
#include <tidemark/detail/warped2.hpp>

#include "kernel/interfaces/warped2/names.h"

namespace tidemark::warped2 {

// The kernel's types of event. Each EventClass has one from `first_class_type` on.
enum Type : unsigned { release_type, first_class_type };

struct Address {
    std::uint32_t receiver;
    unsigned time;
    unsigned type;
};

struct Directory {
    struct Entry {
        warped::LogicalProcess* lp;
        std::size_t first_events_at = 0;  // in `first_events`
        std::size_t first_event_count = 0;
    };

    std::vector<Entry> lps;  // by id, which is in the order of the names
    Names names;
    std::vector<EventClass> classes;
    Writer first_events;     // from initializeLP: each an Address, a size and the bytes
    unsigned last_time = 0;  // Later events are not sent.
};

extern const Directory* directory;

}  // namespace tidemark::warped2
