#include "kernel/tuning/lookahead.h"

#include <cmath>

#include "kernel/lp/state_saving.h"

namespace tidemark::kernel {

LookaheadGuess guess_lookahead(std::span<const DelayBin> delays, const Period& period, std::uint32_t lps,
                               std::uint32_t threads, std::uint32_t ranks) {
    constexpr double seconds_per_copy = 15e-9;  // of an LP or an event
    constexpr double longest_window_seconds = 0.002;
    const double round_seconds = ranks == 1 ? 1e-6 : 10e-6;
    const double pause_seconds = ranks == 1 ? 200e-6 : 5e-3;
    if (period.events == 0 || !(period.simulated_time > 0) || !(period.useful_seconds > 0)) return {};

    const auto events = static_cast<double>(period.events);
    const double events_per_time = events / period.simulated_time;
    const double seconds_per_time = period.useful_seconds / threads / period.simulated_time;
    const double snapshot = (static_cast<double>(lps + period.pending * ranks) * seconds_per_copy +
                             copy_nanoseconds(period.state_bytes * ranks) * 1e-9) /
                            threads;
    const auto efficiency_of = [&](double lookahead) {
        double stragglers = 0;  // in the period
        for (const auto [least, count] : delays) {
            if (least >= lookahead) continue;
            const double chance = std::min((lookahead - least) / 2 * events_per_time / lps, 0.5);
            stragglers += static_cast<double>(count) * chance;
        }
        const double per_second = stragglers / (seconds_per_time * period.simulated_time);
        const double going_back = std::sqrt(2 * snapshot * per_second) + (3 * snapshot + pause_seconds) * per_second;
        // A window lasts as long as the largest of several counts, each of which varies by its square root.
        const double waiting = std::sqrt(std::log(threads) * threads / (lookahead * events_per_time));
        return 1 / ((1 + waiting + round_seconds / (lookahead * seconds_per_time)) * (1 + going_back));
    };

    const double longest = longest_window_seconds / seconds_per_time;
    LookaheadGuess best{longest, efficiency_of(longest), snapshot};
    for (const DelayBin& bin : delays) {
        const double efficiency = bin.least > 0 && bin.least < longest ? efficiency_of(bin.least) : 0;
        if (efficiency > best.efficiency) best = {bin.least, efficiency, snapshot};
    }
    return best;
}

}  // namespace tidemark::kernel
