// Where the workers of a kernel post their GVT reports. Nobody leads, waits or takes a lock.
#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "common/ring.h"
#include "kernel/gvt/verdict.h"

namespace tidemark::kernel {

// Each worker repeats: collect round n-1, read its channels, publish its own messages, post its report for round n.
// A message is then covered either by its sender's report, if sent since the one before, or by its receiver's, which
// must have read it. Every worker works out the same verdict from the same reports.
class Board {
public:
    explicit Board(std::size_t workers) : slots_(workers) {}

    // Rounds count from 1.
    void post(std::size_t worker, std::uint64_t round, const Report& report) {
        Slot& slot = slots_[worker][round % 2];
        slot.report = report;
        slot.round.store(round, std::memory_order_release);
    }

    std::optional<Verdict> collect(std::uint64_t round) const {
        for (const auto& slots : slots_) {
            if (slots[round % 2].round.load(std::memory_order_acquire) != round) return std::nullopt;
        }
        Round sum;
        for (const auto& slots : slots_) sum.add(slots[round % 2].report);
        return sum.verdict();
    }

private:
    struct alignas(no_false_sharing) Slot {
        std::atomic<std::uint64_t> round;  // stored by post, loaded by collect
        Report report;
    };

    // Two for each worker: it cannot post round n+2 until all have posted n+1, and so have finished reading n.
    std::vector<std::array<Slot, 2>> slots_;
};

}  // namespace tidemark::kernel
