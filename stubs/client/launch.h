// Starts a daemon for a run.
#pragma once

#include <sys/types.h>

#include <cstdint>

#include "common/descriptor.h"

namespace tidemark::stubs {

inline constexpr const char* daemon_name = "tidemark-outputd";

enum class Lifetime : std::uint8_t {
    child,     // it ends before tidemark_detach returns
    detached,  // it may outlive that, so it must not be a child that the model could wait for
};

// `socket` is a control socket, or one on which kernels will arrive. The user's long-lived daemon is asked first.
// Returns the id of a child to wait for, or 0.
pid_t launch_daemon(const Descriptor& socket, Lifetime lifetime);

// Returns the child's status.
int reap(pid_t child);

}  // namespace tidemark::stubs
