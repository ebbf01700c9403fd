// The LPs and the classes of event that a run has. They do not change while events run.
#pragma once

#include <cstdint>
#include <string_view>
#include <tidemark/detail/warped2.hpp>

namespace tidemark::warped2 {

// The kernel's types of event. Each EventClass has one from `first_class_type` on.
enum Type : unsigned { release_type, first_class_type };

struct Address {
    std::uint32_t receiver;
    unsigned time;
    unsigned type;
};

struct Directory {
    static constexpr std::uint32_t no_lp = UINT32_MAX;

    // The name is a copy, because the LP's own lies beside what events write.
    struct Entry {
        std::string name;
        warped::LogicalProcess* lp;
        std::size_t first_events_at = 0;  // in `first_events`
        std::size_t first_event_count = 0;
    };

    // Where the name is in `ids`, or would be.
    std::size_t place_of(std::string_view name) const {
        std::uint64_t hash = 0;
        for (const char next : name) hash = 31 * hash + static_cast<unsigned char>(next);
        const std::size_t last = ids.size() - 1;
        std::size_t at = hash * 0x9E3779B97F4A7C15U >> 32 & last;
        while (ids[at] != no_lp && lps[ids[at]].name != name) at = (at + 1) & last;
        return at;
    }

    std::vector<Entry> lps;          // by id, which is in the order of the names
    std::vector<std::uint32_t> ids;  // a hash table that is at most half full
    std::vector<EventClass> classes;
    Writer first_events;     // from initializeLP: each an Address, a size and the bytes
    unsigned last_time = 0;  // Later events are not sent.
};

extern const Directory* directory;

}  // namespace tidemark::warped2
