// Initialisation runs on one thread, and with large states most of its time goes into the first touch of their pages.
// While this lives, another thread touches the pages that the Region will give out next.
#pragma once

#include <cstddef>
#include <optional>
#include <thread>

#include "kernel/memory/memory_limit.h"

namespace tidemark::kernel {

// Which huge page to touch, counted from the Region's start. The one after `current` is left to the initialising
// thread, which would otherwise reach it in mid-fault and clear it a second time.
constexpr std::optional<std::size_t> page_to_touch(std::size_t current, std::size_t last_touched) {
    constexpr std::size_t least_used = 4;  // so that what is touched in vain is a small part of the whole
    if (current < least_used || last_touched >= current + 3) return std::nullopt;
    return std::max(current + 2, last_touched + 1);
}

class Prefaulter {
public:
    explicit Prefaulter(const MemoryLimit& memory);

private:
    std::jthread thread_;
};

}  // namespace tidemark::kernel
