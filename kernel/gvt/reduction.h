// The GVT reduction among the workers of a rank. It has no coordinator and no lock, and no worker waits for it.
#pragma once

#include <array>
#include <atomic>
#include <span>
#include <vector>

#include "common/ring.h"
#include "kernel/gvt/decision.h"

namespace tidemark::kernel {

// Each worker repeats: collect round n-1, read its channels, publish its own messages, post its report for round n.
// A message is then covered either by its sender's report, if sent since the one before, or by its receiver's, which
// must have read it. Every worker works out the same decision from the same reports.
class GvtReduction {
public:
    // With other ranks, the decision is not worked out here but announced by the Relay.
    explicit GvtReduction(std::size_t workers, bool relayed = false)
        : slots_(workers), posting_(workers), relayed_(relayed) {}

    // Between phases: only the first so many workers will post.
    void expect(std::size_t workers) { posting_ = workers; }

    // Rounds count from 1.
    void post(std::size_t worker, std::uint64_t round, const Report& report) {
        Slot& slot = slots_[worker][round % 2];
        slot.report = report;
        slot.round.store(round, std::memory_order_release);
    }

    std::optional<GvtDecision> collect(std::uint64_t round) const {
        if (!relayed_) {
            const std::optional<RoundSum> all = sum(round);
            return all ? std::optional(all->decision()) : std::nullopt;
        }
        if (announced_.round.load(std::memory_order_acquire) != round) return std::nullopt;
        return announced_.decision;
    }

    // One place is enough: the next decision needs every worker's next report.
    void announce(std::uint64_t round, const GvtDecision& decision) {
        announced_.decision = decision;
        announced_.round.store(round, std::memory_order_release);
    }

    // Empty until every worker here has posted.
    std::optional<RoundSum> sum(std::uint64_t round) const {
        const std::span posting(slots_.data(), posting_);
        for (const auto& slots : posting) {
            if (slots[round % 2].round.load(std::memory_order_acquire) != round) return std::nullopt;
        }
        RoundSum all;
        for (const auto& slots : posting) all.add(slots[round % 2].report);
        return all;
    }

private:
    struct alignas(no_false_sharing) Slot {
        std::atomic<std::uint64_t> round;  // stored by post, loaded by sum
        Report report;
    };

    struct alignas(no_false_sharing) Announcement {
        std::atomic<std::uint64_t> round = 0;  // stored by announce, loaded by collect
        GvtDecision decision;
    };

    // Two for each worker: it cannot post round n+2 until all have posted n+1, and so have finished reading n.
    std::vector<std::array<Slot, 2>> slots_;
    std::size_t posting_;
    bool relayed_;
    Announcement announced_;
};

}  // namespace tidemark::kernel
