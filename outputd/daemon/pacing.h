// How long the daemon sleeps between passes over the lanes, and waits for other nodes.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace tidemark::outputd {

// Long enough that a pass writes a large block, short enough that nobody sees the delay.
inline constexpr std::chrono::microseconds shortest_sleep{1'000};
// The work that a pass should find. It repays the waking, and does not keep a worker from its core for long.
inline constexpr std::chrono::microseconds usual_slice{400};
// Bounds the delay of a line while records keep coming.
inline constexpr int most_slices_asleep = 25;
// A lane that fills up wakes the daemon, so this only bounds the delay of the first line after a silence.
inline constexpr std::chrono::microseconds longest_sleep{32'000};

// How long a daemon waits for other nodes when the run is over or has failed.
inline constexpr std::chrono::milliseconds grace{2'000};
// How long the first connection to the root daemon may take. Silence then is a wrong address, not a passing fault.
inline constexpr std::chrono::milliseconds first_contact{20'000};

using Seconds = std::chrono::duration<double>;

// What the daemon did between two sleeps. A commit's time is that of ordering and writing what it made final.
struct Work {
    struct Part {
        std::uint64_t records = 0;
        Seconds time{};
    };

    Part outputs, rollbacks, commits;
};

// The weight of the newest cycle is such that a change of rate is followed within about ten.
template <class Number>
constexpr Number blend(Number mean, Number newest) {
    return mean + (newest - mean) / 4;
}

// Exponential means for one kind of record.
struct Means {
    Seconds cost{};    // of one
    double count = 0;  // in a cycle of sleep and work

    constexpr Means after(const Work::Part& part) const {
        const auto records = static_cast<double>(part.records);
        if (part.records == 0) return {cost, blend(count, 0.0)};
        // The cost is weighted by count, so that one record on a cold cache is not taken for the cost of thousands.
        const double mean_count = blend(count, records);
        return {blend(cost * count, part.time) / mean_count, mean_count};
    }
};

struct Load {
    Means outputs, rollbacks, commits;
    Seconds cycle = shortest_sleep;
};

constexpr Load after(const Load& load, const Work& work, Seconds cycle) {
    return {load.outputs.after(work.outputs), load.rollbacks.after(work.rollbacks), load.commits.after(work.commits),
            blend(load.cycle, cycle)};
}

// The share of a core that the daemon is expected to need.
constexpr double expected_share(const Load& load) {
    Seconds time{};
    for (const Means& means : {load.outputs, load.rollbacks, load.commits}) time += means.cost * means.count;
    return time / load.cycle;
}

// The time in which a slice of work accumulates.
constexpr std::chrono::microseconds busy_sleep(const Load& load) {
    const double share = expected_share(load);
    if (share * most_slices_asleep <= 1) return most_slices_asleep * usual_slice;
    return std::max(std::chrono::duration_cast<std::chrono::microseconds>(usual_slice / share - usual_slice),
                    shortest_sleep);
}

constexpr std::chrono::microseconds next_sleep(const Load& load, std::chrono::microseconds last, bool found_work) {
    return found_work ? busy_sleep(load) : std::min(2 * last, longest_sleep);
}

// How long the daemon must rest after using this much of a processor, even if a kernel wakes it.
constexpr std::chrono::microseconds forced_rest(Seconds used, double cpu_cap) {
    return std::chrono::ceil<std::chrono::microseconds>(used * (1 - cpu_cap) / cpu_cap);
}

}  // namespace tidemark::outputd
