// Which worker runs which LP.
#pragma once

#include <cstdint>

#include "kernel/events/event.h"

namespace tidemark::kernel {

// Blocks of consecutive LPs, because models tend to number neighbours together. No block is empty.
class Binding {
public:
    Binding(std::uint32_t lps, std::uint32_t workers) : lps_(lps), workers_(workers) {}

    std::uint32_t workers() const { return workers_; }
    std::uint32_t worker_of(LpId lp) const {
        return static_cast<std::uint32_t>(std::uint64_t{index_of(lp)} * workers_ / lps_);
    }
    std::uint32_t first_of(std::uint32_t worker) const {
        return static_cast<std::uint32_t>((std::uint64_t{worker} * lps_ + workers_ - 1) / workers_);
    }
    std::uint32_t count_of(std::uint32_t worker) const { return first_of(worker + 1) - first_of(worker); }

private:
    std::uint32_t lps_;
    std::uint32_t workers_;
};

}  // namespace tidemark::kernel
