// Keeps one process within --memory-limit.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <string>
#include <thread>

#include "common/descriptor.h"

namespace tidemark::kernel {

inline constexpr std::size_t largest_window = std::size_t{16} << 20;

struct MemoryBudget {
    std::uint64_t limit = 0;      // 0: a share of the machine's, which reins speculation in but never fails a run
    std::uint64_t allowance = 0;  // what the engine may hold that a sequential run would not; 0 in that
    std::size_t window = 0;       // what each worker may hold for events that are not committed
};

// `workers` is the most that any rank has. `plain`: the run is sequential.
MemoryBudget memory_budget(std::uint64_t limit, unsigned workers, unsigned ranks, bool plain);

// Speculation and the unused pages of LP heaps are what takes more memory than a sequential run. When memory runs short
// the first ends for good and the second are dropped, and only a run that is then still past the limit fails. A thread
// measures from time to time. It may be kept waiting for a core, so handlers that allocate much measure too.
class MemoryLimit {
public:
    explicit MemoryLimit(const MemoryBudget& terms);
    ~MemoryLimit();
    MemoryLimit(const MemoryLimit&) = delete;
    MemoryLimit& operator=(const MemoryLimit&) = delete;

    // For any thread. Notes whether memory is short or pressing, and returns the bytes in use.
    std::uint64_t measure();
    // Whether so many more bytes would leave a margin. If not, memory is short.
    bool has_room_for(std::uint64_t bytes);
    // The same, but it only asks.
    bool would_leave_margin(std::uint64_t bytes) const { return used() + bytes + margin() <= limit_; }
    // Before workers run, and once they are at rest.
    void begin_speculating();
    void end_speculating() { speculating_.store(false, std::memory_order_relaxed); }
    // All LPs have just been copied, and may be again at any time in this phase. All growth from now on counts twice.
    void note_snapshot() { used_at_snapshot_.store(used(), std::memory_order_relaxed); }
    // Workers should pause, and not go on.
    bool is_short() const { return short_.load(std::memory_order_relaxed); }

    // The main thread should call `relieve` before its next handler.
    bool is_pressing() const { return pressing_.load(std::memory_order_relaxed); }
    // `free_workers` frees what workers hold, and is called only if they have run. May cut the run short.
    void relieve(const std::function<void()>& free_workers, const std::function<void()>& drop_unused);

    // Here or on another rank. It cuts the run short.
    void note_exceeded();
    std::uint64_t limit() const { return limit_; }
    bool exceeded() const { return exceeded_; }
    std::string complaint() const;

private:
    void watch();
    std::uint64_t used() const;
    std::uint64_t margin() const { return limit_ / 8; }
    bool is_past(std::uint64_t bytes) const { return terms_.limit != 0 && bytes > limit_ + terms_.allowance; }

    const MemoryBudget terms_;
    std::uint64_t limit_ = 0;
    Descriptor statistics_;
    bool has_speculated_ = false;
    bool exceeded_ = false;
    // None of these publishes anything but itself.
    std::atomic<bool> speculating_ = false;
    std::atomic<bool> short_ = false;
    std::atomic<bool> pressing_ = false;
    std::atomic<std::uint64_t> next_relief_ = 0;  // the use past which another is worth its time
    std::atomic<std::uint64_t> used_at_snapshot_ = UINT64_MAX;
    std::mutex mutex_;
    std::condition_variable end_;
    bool ending_ = false;
    std::thread watcher_;
};

}  // namespace tidemark::kernel
