// Whether Linux has lately killed a process for want of memory. It tells nobody which.
#pragma once

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <optional>
#include <string_view>

#include "common/descriptor.h"

namespace tidemark::outputd {

class MemoryKills {
public:
    using Clock = std::chrono::steady_clock;

    // Call often, so that an old kill is known to be old.
    void follow(Clock::time_point now) {
        if (now - looked_ >= std::chrono::seconds(1)) look(now);
    }

    bool any_lately() {
        constexpr std::chrono::seconds lately{10};  // A large process takes a while to end.
        look(Clock::now());
        return rose_ && looked_ - *rose_ < lately;
    }

private:
    static unsigned long count() {
        constexpr std::string_view key = "\noom_kill ";
        std::array<char, 16384> text{};
        const Descriptor file(open("/proc/vmstat", O_RDONLY | O_CLOEXEC));
        for (std::size_t size = 0;;) {
            const ssize_t more = read(file.get(), &text.at(size), text.size() - 1 - size);
            if (more <= 0) break;
            size += static_cast<std::size_t>(more);
        }
        const std::size_t found = std::string_view(text.data()).find(key);
        return found == std::string_view::npos ? 0 : std::strtoul(&text.at(found + key.size()), nullptr, 10);
    }

    void look(Clock::time_point now) {
        looked_ = now;
        const unsigned long kills = count();
        if (kills > kills_) rose_ = now;
        kills_ = std::max(kills_, kills);
    }

    unsigned long kills_ = count();
    Clock::time_point looked_ = Clock::now();
    std::optional<Clock::time_point> rose_;
};

}  // namespace tidemark::outputd
