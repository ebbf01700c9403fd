// Keeps the workers of a rank on different cores, without binding any to one. Linux often wakes two on the same core,
// most of all in a virtual machine, and may leave them there for 50 ms while another core idles.
#pragma once

#include <sched.h>

#include <atomic>
#include <vector>

namespace tidemark::kernel {

class Placement {
public:
    explicit Placement(std::size_t workers) : cores_(workers) {}

    // Between phases: the first so many workers will run.
    void expect(std::size_t workers);
    // For the worker's own thread, at the start of a phase, and then every so often.
    void arrive(std::size_t worker);
    void keep_apart(std::size_t worker);

private:
    static constexpr int unknown = -1;

    void move_away(std::size_t worker);

    std::vector<std::atomic<int>> cores_;  // where each was last seen; they publish nothing
    std::size_t running_ = 0;              // 0 if there is nothing to gain
};

}  // namespace tidemark::kernel
