// Tidemark's own messages: one line on stderr.
#pragma once

#include <sys/syscall.h>
#include <unistd.h>

#include <string>
#include <string_view>

#include "common/library_scope.h"

namespace tidemark {

inline constexpr int status_failed = 1;
inline constexpr int status_usage = 2;

// Goes straight to the system, because stdio and `write` may be the stubs' own.
inline void complain(std::string_view cause) {
    const LibraryScope scope;
    std::string line = "tidemark: ";
    for (const char c : cause) line += static_cast<unsigned char>(c) < ' ' ? '?' : c;
    line += '\n';
    syscall(SYS_write, STDERR_FILENO, line.data(), line.size());
}

}  // namespace tidemark
