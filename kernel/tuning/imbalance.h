// Decides when an uneven load is worth a rebinding. A core's own speed varies, and to follow that would leave the load
// as uneven the other way. So a slight imbalance counts only as a mean over a long time.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "kernel/partition/binding.h"
#include "kernel/partition/worker_load.h"

namespace tidemark::kernel {

class Imbalance {
public:
    // Takes a period of `seconds`, which ended `now`. Gives the loads to rebind by, or none.
    std::vector<WorkerLoad> observe(const Binding& binding, std::span<const WorkerLoad> worker_loads, double seconds,
                                    double now) {
        constexpr double large_gain = 0.25;
        constexpr double shortest_wait = 0.25;
        constexpr double longest_wait = 4;
        std::vector<double> loads(worker_loads.size());
        std::ranges::transform(worker_loads, loads.begin(), &WorkerLoad::load);
        if (gain_of(binding, loads) >= large_gain) return {worker_loads.begin(), worker_loads.end()};
        sums_.resize(loads.size());
        std::ranges::transform(sums_, loads, sums_.begin(), std::plus{});
        seconds_ += seconds;
        if (seconds_ < std::clamp(now / 2, shortest_wait, longest_wait)) return {};
        std::vector<WorkerLoad> means(worker_loads.begin(), worker_loads.end());
        for (std::size_t worker = 0; worker < means.size(); ++worker)
            means[worker].busy_seconds = sums_[worker] * seconds / seconds_;
        *this = {};
        return means;
    }

private:
    // The largest share of its time that some rank's busiest worker could be spared.
    static double gain_of(const Binding& binding, std::span<const double> loads) {
        double gain = 0;
        for (std::uint32_t rank = 0; rank < binding.ranks(); ++rank) {
            const auto own = loads.subspan(binding.workers_of(rank).first, binding.active()[rank]);
            const double mean = std::accumulate(own.begin(), own.end(), 0.0) / static_cast<double>(own.size());
            if (mean > 0) gain = std::max(gain, 1 - mean / std::ranges::max(own));
        }
        return gain;
    }

    std::vector<double> sums_;  // of each worker's loads
    double seconds_ = 0;
};

}  // namespace tidemark::kernel
