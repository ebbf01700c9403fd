#include "kernel/memory/memory_limit.h"

#include <fcntl.h>
#include <malloc.h>
#include <sys/prctl.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "common/above_stdio.h"
#include "common/complain.h"
#include "common/errno_kept.h"
#include "common/launcher.h"
#include "common/signals_blocked.h"
#include "kernel/base/stop.h"
#include "kernel/base/system_limits.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {
namespace {

constexpr std::uint64_t mebibyte = 1 << 20;

std::uint64_t usual_limit() {
    const std::optional<Launch> launch = launch_of_this_process();
    return available_memory() / 8 * 7 / (launch ? launch->ranks_on_node : 1);
}

}  // namespace

MemoryBudget memory_budget(std::uint64_t limit, unsigned workers, unsigned ranks, bool plain) {
    constexpr std::uint64_t for_all_windows = 128 * mebibyte;
    constexpr std::uint64_t for_mpi = 32 * mebibyte;
    std::uint64_t window = std::clamp(for_all_windows / workers, largest_window / 4, largest_window);
    // A window may be overfilled four times, and that must fit into the margin.
    if (limit != 0) window = std::clamp(limit / 32 / workers, mebibyte / 16, window);
    // LP heaps are less tight than the C library's, and each thread rounds up to huge pages.
    const std::uint64_t allowance = limit / 8 + (2 + workers) * 2 * huge_page + (ranks > 1 ? for_mpi : 0);
    return {limit, plain ? 0 : allowance, window};
}

MemoryLimit::MemoryLimit(const MemoryBudget& terms) : terms_(terms) {
    if (terms.limit == 0 && terms.allowance == 0) return;
    const LibraryScope scope;
    limit_ = terms.limit != 0 ? terms.limit : usual_limit();
    statistics_ = above_stdio(Descriptor(open("/proc/self/statm", O_RDONLY | O_CLOEXEC)));
    const SignalsBlocked blocked;
    try {
        watcher_ = std::thread([this] { watch(); });
    } catch (const std::system_error&) {
        // With no thread to be had, the workers are about to say so.
        if (terms.limit != 0) throw;
    }
}

MemoryLimit::~MemoryLimit() {
    if (!watcher_.joinable()) return;
    {
        const std::scoped_lock lock(mutex_);
        ending_ = true;
    }
    end_.notify_one();
    watcher_.join();
}

// Pages of files are left out, because the system can take them back.
std::uint64_t MemoryLimit::used() const {
    const LibraryScope scope;
    std::array<char, 128> text{};
    unsigned long resident = 0;
    unsigned long of_files = 0;
    if (pread(statistics_.get(), text.data(), text.size() - 1, 0) > 0)
        std::sscanf(text.data(), "%*u %lu %lu", &resident, &of_files);
    return (resident - std::min(of_files, resident)) * static_cast<std::uint64_t>(getpagesize());
}

std::uint64_t MemoryLimit::measure() {
    if (limit_ == 0) return 0;
    const bool speculating = speculating_.load(std::memory_order_relaxed);
    const ErrnoKept kept;
    const std::uint64_t now = used();
    const std::uint64_t to_be_copied = now - std::min(now, used_at_snapshot_.load(std::memory_order_relaxed));
    if (speculating && now + to_be_copied + margin() >= limit_) short_.store(true, std::memory_order_relaxed);
    if (now + margin() < limit_) return now;
    if (now > next_relief_.load(std::memory_order_relaxed)) pressing_.store(true, std::memory_order_relaxed);
    return now;
}

bool MemoryLimit::has_room_for(std::uint64_t bytes) {
    if (used() + bytes + margin() > limit_) short_.store(true, std::memory_order_relaxed);
    return !is_short();
}

void MemoryLimit::begin_speculating() {
    has_speculated_ = true;
    used_at_snapshot_.store(UINT64_MAX, std::memory_order_relaxed);
    speculating_.store(true, std::memory_order_relaxed);
}

void MemoryLimit::relieve(const std::function<void()>& free_workers, const std::function<void()>& drop_unused) {
    const LibraryScope scope;
    const ErrnoKept kept;
    if (std::exchange(has_speculated_, false)) {
        short_.store(true, std::memory_order_relaxed);
        free_workers();
    }
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);  // or the system would fill the holes again
    drop_unused();
    malloc_trim(0);
    const std::uint64_t left = used();
    next_relief_.store(left + margin() / 4, std::memory_order_relaxed);
    pressing_.store(false, std::memory_order_relaxed);
    if (is_past(left)) note_exceeded();
}

void MemoryLimit::note_exceeded() {
    exceeded_ = true;
    cut_run_short();
}

void MemoryLimit::watch() {
    using std::chrono::milliseconds;
    constexpr std::uint64_t bytes_a_millisecond = 8 * mebibyte;  // more than a process can take
    constexpr std::uint64_t for_one_handler = 256 * mebibyte;
    std::unique_lock lock(mutex_);
    for (;;) {
        const bool speculating = speculating_.load(std::memory_order_relaxed);
        const std::uint64_t now = measure();
        const std::uint64_t room = limit_ - std::min(limit_, now + margin());
        // A handler that goes on taking memory never comes to `relieve`.
        if (!speculating && now > for_one_handler && is_past((now - for_one_handler) / 2)) break;
        const milliseconds pause(std::clamp<std::uint64_t>(room / bytes_a_millisecond, 2, 100));
        if (end_.wait_for(lock, pause, [this] { return ending_; })) return;
    }
    complain(complaint());
    std::_Exit(status_failed);
}

std::string MemoryLimit::complaint() const {
    const std::string size =
        limit_ >= mebibyte ? std::to_string(limit_ / mebibyte) + " MiB" : std::to_string(limit_) + " bytes";
    return "the model needs more than its --memory-limit of " + size + ", even without speculation";
}

}  // namespace tidemark::kernel
