// How much memory this process has resident.
#pragma once

#include <cstdint>

#include "common/descriptor.h"

namespace tidemark::kernel {

// In bytes, or 0 if the system does not say. Asking allocates nothing and opens nothing.
class MemoryUse {
public:
    MemoryUse();

    std::uint64_t now() const { return read("\nVmRSS:"); }
    // The one that getrusage gives may be that of the program before an exec.
    std::uint64_t peak() const { return read("\nVmHWM:"); }

private:
    std::uint64_t read(const char* key) const;

    Descriptor status_;
};

}  // namespace tidemark::kernel
