// Tidemark's own messages: one line on stderr.
#pragma once

#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <string>
#include <string_view>

#include "common/library_scope.h"

namespace tidemark {

inline constexpr int status_failed = 1;
inline constexpr int status_usage = 2;

// Whether stderr may be showing a progress line, which a message must wipe first. It publishes nothing but itself.
inline std::atomic<bool> progress_on_stderr = false;

// Goes straight to the system, because stdio and `write` may be the stubs' own.
inline void complain(std::string_view cause) {
    const LibraryScope scope;
    std::string line = progress_on_stderr.load(std::memory_order_relaxed) ? "\033[Jtidemark: " : "tidemark: ";
    for (const char c : cause) line += static_cast<unsigned char>(c) < ' ' ? '?' : c;
    line += '\n';
    syscall(SYS_write, STDERR_FILENO, line.data(), line.size());
}

}  // namespace tidemark
