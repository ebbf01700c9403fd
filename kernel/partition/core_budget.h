// How the kernels of a node share its cores. The rule is that of Vitali, Pellegrini and Quaglia.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace tidemark::kernel {

struct Demand {
    double work;         // committed events a second, times their mean cost; only the ratios matter
    double slowness;     // the wall time that the kernel needs for a unit of simulated time; likewise
    std::uint32_t most;  // the cores that it can use, which is no more than its LPs
};

// Each kernel gets the whole part of its share by work. What is left goes round, first to those whose remainder times
// slowness is largest. A kernel always keeps one core, so there must be as many cores as kernels.
inline std::vector<std::uint32_t> assign_cores(std::span<const Demand> kernels, std::uint32_t cores) {
    double all_work = 0;
    for (const Demand& kernel : kernels) all_work += kernel.work;
    std::vector<std::uint32_t> given;
    std::vector<double> remainders;
    for (const Demand& kernel : kernels) {
        const double share =
            all_work > 0 ? kernel.work * cores / all_work : cores / static_cast<double>(kernels.size());
        given.push_back(std::max(std::min(static_cast<std::uint32_t>(share), kernel.most), 1U));
        remainders.push_back(share - given.back());
    }
    std::uint32_t used = std::accumulate(given.begin(), given.end(), 0U);
    for (; used > cores; --used) --*std::ranges::max_element(given);  // to pay for those that were rounded up to one

    std::vector<std::size_t> order(kernels.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t i) { return remainders[i] * kernels[i].slowness; });
    for (std::uint32_t before = 0; before != used;) {
        before = used;
        for (const std::size_t i : order) {
            if (used < cores && given[i] < kernels[i].most) ++given[i], ++used;
        }
    }
    return given;
}

}  // namespace tidemark::kernel
