#include "kernel/monitor/memory_use.h"

#include <fcntl.h>

#include <array>
#include <cstdio>
#include <cstring>

#include "common/above_stdio.h"
#include "common/library_scope.h"

namespace tidemark::kernel {

MemoryUse::MemoryUse() {
    const LibraryScope scope;
    status_ = above_stdio(Descriptor(open("/proc/self/status", O_RDONLY | O_CLOEXEC)));
}

std::uint64_t MemoryUse::read(const char* key) const {
    const LibraryScope scope;
    std::array<char, BUFSIZ> text{};
    if (pread(status_.get(), text.data(), text.size() - 1, 0) <= 0) return 0;
    const char* line = std::strstr(text.data(), key);
    return line == nullptr ? 0 : 1024 * std::strtoull(line + std::strlen(key), nullptr, 10);
}

}  // namespace tidemark::kernel
