// The part of a device's header that holds a run's progress counters and the text of its progress line.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string>
#include <string_view>

namespace tidemark::shm {

// Every access is relaxed: each value stands alone, and a torn text is replaced a moment later.
struct Progress {
    // Stored by the daemon.
    std::atomic<std::uint64_t> records_committed;
    std::atomic<std::uint64_t> lines_committed;
    std::atomic<std::uint64_t> delay_microseconds;
    // Stored by the kernel.
    std::atomic<std::uint64_t> wants_lines;
    std::array<std::atomic<char>, 160> text;

    void set_text(std::string_view line) {
        wants_lines.store(1, std::memory_order_relaxed);
        for (std::size_t at = 0; at < text.size(); ++at)
            text[at].store(at < line.size() ? line[at] : '\0', std::memory_order_relaxed);
    }

    // It goes to a terminal, so it ends before the first character that is not printable ASCII.
    std::string printable_text() const {
        std::string line;
        for (const std::atomic<char>& stored : text) {
            const char c = stored.load(std::memory_order_relaxed);
            if (c < ' ' || c > '~') break;
            line += c;
        }
        return line;
    }
};

}  // namespace tidemark::shm
