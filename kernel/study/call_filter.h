// Lets a replication run ahead of its turn. The system holds each of its calls that is not known to be without effect
// on other processes, and shows it to the study. That is seccomp's user notification, of Linux 5.5 and later.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <tuple>

#include "common/descriptor.h"

namespace tidemark::kernel {

// For the replication's process. It has the descriptors `inherited` in common with the others. Returns the descriptor
// that the calls are shown on, which it must send over `socket`, or none if the system has no such filter.
Descriptor filter_calls(std::span<const int> inherited, int socket);

// What a path led to when a replication looked at it.
struct SeenFile {
    struct State {
        std::uint64_t inode = 0;  // 0: nothing
        std::int64_t size = 0;
        std::int64_t changed = 0;  // in nanoseconds
        bool operator==(const State&) const = default;
    };

    std::string path;
    State state;

    bool is_unchanged() const;
    static auto fields(auto& self) { return std::tie(self.path, self.state); }
};

struct HeldCall {
    enum class Kind : std::uint8_t { harmless, reads_file, starts_program, other };

    std::uint64_t id = 0;
    Kind kind = Kind::other;
    SeenFile file{};  // Its path is empty if the call has none.
    long number = 0;

    // For the user, such as "a use of trace.txt".
    std::string description() const;
};

// Empty if the caller has gone. A call is `other` unless `examine` is set.
std::optional<HeldCall> take_held_call(const Descriptor& listener, bool examine);
void let_call_go(const Descriptor& listener, const HeldCall& call);

}  // namespace tidemark::kernel
