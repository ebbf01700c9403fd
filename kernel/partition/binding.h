// Which worker runs which LP. Workers are numbered across all ranks, rank by rank.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#include "kernel/events/event.h"

namespace tidemark::kernel {

inline constexpr std::uint32_t max_workers = UINT16_MAX;

// The first workers of a rank are active, and the rest are parked and have no LPs.
class Binding {
public:
    using Table = std::vector<std::uint16_t>;

    struct Block {
        std::uint32_t first = 0;
        std::uint32_t count = 0;

        bool contains(std::uint32_t number) const { return number - first < count; }
    };

    // `threads` has a number for each rank, and `table` a worker for each LP. With no table, each worker has a block of
    // consecutive LPs, because models tend to number neighbours together.
    Binding(std::uint32_t lps, const std::vector<std::uint32_t>& threads, Table table = {})
        : lps_(lps), first_workers_(threads.size() + 1), active_(threads), table_(std::move(table)) {
        std::inclusive_scan(threads.begin(), threads.end(), first_workers_.begin() + 1);
        workers_ = first_workers_.back();
        if (workers_ < lps_) scale_ = static_cast<std::uint64_t>(((Wide{workers_} << 64) + lps_ - 1) / lps_);
    }
    // With parked workers, which needs a table.
    Binding(const std::vector<std::uint32_t>& threads, std::vector<std::uint32_t> active, Table table)
        : Binding(static_cast<std::uint32_t>(table.size()), threads) {
        active_ = std::move(active);
        table_ = std::move(table);
    }

    std::uint32_t lps() const { return lps_; }
    std::uint32_t workers() const { return workers_; }
    std::uint32_t worker_of(LpId lp) const {
        if (!table_.empty()) return table_[index_of(lp)];
        if (scale_ != 0) return static_cast<std::uint32_t>(Wide{index_of(lp)} * scale_ >> 64);
        return static_cast<std::uint32_t>(std::uint64_t{index_of(lp)} * workers_ / lps_);
    }
    // LPs that are known to be the worker's without a call of `worker_of`.
    Block block_of(std::uint32_t worker) const {
        return table_.empty() ? Block{first_of(worker), first_of(worker + 1) - first_of(worker)} : Block{};
    }
    Table table() const {
        Table table(lps_);
        for (std::uint32_t lp = 0; lp < lps_; ++lp) table[lp] = static_cast<std::uint16_t>(worker_of(LpId{lp}));
        return table;
    }

    std::uint32_t ranks() const { return static_cast<std::uint32_t>(active_.size()); }
    Block workers_of(std::uint32_t rank) const {
        return {first_workers_[rank], first_workers_[rank + 1] - first_workers_[rank]};
    }
    std::uint32_t rank_of(std::uint32_t worker) const {
        return static_cast<std::uint32_t>(std::ranges::upper_bound(first_workers_, worker) - first_workers_.begin() -
                                          1);
    }
    std::uint32_t rank_of(LpId lp) const { return rank_of(worker_of(lp)); }

    // For each rank, how many workers it has, and how many of them are active.
    std::vector<std::uint32_t> threads() const {
        std::vector<std::uint32_t> threads(ranks());
        for (std::uint32_t rank = 0; rank < ranks(); ++rank) threads[rank] = workers_of(rank).count;
        return threads;
    }
    const std::vector<std::uint32_t>& active() const { return active_; }
    std::uint32_t active_workers() const { return std::accumulate(active_.begin(), active_.end(), 0U); }

    bool operator==(const Binding&) const = default;

private:
    using Wide = __uint128_t;

    std::uint32_t first_of(std::uint32_t worker) const {
        return static_cast<std::uint32_t>((std::uint64_t{worker} * lps_ + workers_ - 1) / workers_);
    }

    std::uint32_t lps_;
    std::uint32_t workers_ = 0;
    std::uint64_t scale_ = 0;  // workers / lps, rounded up in units of 2^-64. That is exact, and spares a division.
    std::vector<std::uint32_t> first_workers_;
    std::vector<std::uint32_t> active_;
    Table table_;
};

}  // namespace tidemark::kernel
