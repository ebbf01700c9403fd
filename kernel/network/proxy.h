// Rank 0's Network in a run that may be saved. A live MPI cannot be saved, so a second process loads it, and carries
// the bytes to and from two sockets.
#pragma once

#include "common/descriptor.h"
#include "kernel/network/network.h"

namespace tidemark::kernel {

// Both are closed if there is no proxy.
struct ProxyLink {
    Descriptor calls;   // to it, and the answers
    Descriptor posted;  // from other ranks
};

// Call it with one thread. The proxy is no child of this process, and ends when that does. Throws std::system_error.
ProxyLink start_proxy();

// `link` must outlive it, and may change its descriptors. If the proxy fails, the process ends.
std::unique_ptr<Network> network_through(const ProxyLink& link, unsigned ranks);

}  // namespace tidemark::kernel
