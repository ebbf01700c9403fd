// How many events each LP sent to each other in a run, and the file that keeps this. docs/clusters.md has its format.
#pragma once

#include <cstdint>
#include <string>
#include <unordered_map>

#include "kernel/events/event.h"

namespace tidemark::kernel {

struct Profile {
    // The sender in the high half of the key, and the receiver in the low.
    std::unordered_map<std::uint64_t, std::uint64_t> counts;

    static std::uint64_t pair(std::uint32_t sender, std::uint32_t receiver) {
        return std::uint64_t{sender} << 32 | receiver;
    }
    void count(const Key& event) { ++counts[pair(index_of(event.origin()), index_of(event.receiver))]; }
    void add(const Profile& other) {
        for (const auto& [lps, count] : other.counts) counts[lps] += count;
    }
};

std::string profile_text(const Profile& profile, std::uint32_t lps);
// Throws UsageError, with the line where there is one.
Profile read_profile(const std::string& path, std::uint32_t lps);

}  // namespace tidemark::kernel
