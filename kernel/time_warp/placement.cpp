#include "kernel/time_warp/placement.h"

#include <span>

namespace tidemark::kernel {
namespace {

// Empty if they are not known.
cpu_set_t allowed_cores() {
    cpu_set_t allowed{};
    sched_getaffinity(0, sizeof allowed, &allowed);
    return allowed;
}

}  // namespace

void Placement::expect(std::size_t workers) {
    const cpu_set_t allowed = allowed_cores();
    const auto cores = static_cast<std::size_t>(CPU_COUNT(&allowed));
    running_ = workers > 1 && workers <= cores ? workers : 0;
    for (std::atomic<int>& core : cores_) core.store(unknown, std::memory_order_relaxed);
}

// A worker that is queued behind this one must run before it can move.
void Placement::arrive(std::size_t worker) {
    keep_apart(worker);
    if (running_ != 0) sched_yield();
}

void Placement::keep_apart(std::size_t worker) {
    const int core = running_ != 0 ? sched_getcpu() : unknown;
    if (core == unknown) return;
    for (std::size_t other = 0; other < running_; ++other) {
        if (other != worker && cores_[other].load(std::memory_order_relaxed) == core) return move_away(worker);
    }
    if (cores_[worker].load(std::memory_order_relaxed) != core) cores_[worker].store(core, std::memory_order_relaxed);
}

void Placement::move_away(std::size_t worker) {
    cores_[worker].store(unknown, std::memory_order_relaxed);
    const cpu_set_t allowed = allowed_cores();
    cpu_set_t vacant = allowed;
    for (const std::atomic<int>& core : std::span(cores_).first(running_)) {
        if (const int taken = core.load(std::memory_order_relaxed); taken != unknown)
            CPU_CLR(static_cast<unsigned>(taken), &vacant);
    }
    if (sched_setaffinity(0, sizeof vacant, &vacant) != 0) return;
    cores_[worker].store(sched_getcpu(), std::memory_order_relaxed);
    sched_setaffinity(0, sizeof allowed, &allowed);
}

}  // namespace tidemark::kernel
