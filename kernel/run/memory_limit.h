// Keeps one process within --memory-limit.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <thread>

#include "common/descriptor.h"

namespace tidemark::kernel {

struct MemoryTerms {
    std::uint64_t limit = 0;      // 0: a share of the machine's, which reins speculation in but never fails a run
    std::uint64_t allowance = 0;  // what the engine may hold that a sequential run would not
    std::size_t window = 0;       // what each worker may hold for events that are not committed
};

// `workers` is the most that any rank has. `plain`: the run is sequential.
MemoryTerms memory_terms(std::uint64_t limit, unsigned workers, unsigned ranks, bool plain);

// Speculation is what takes more memory than a sequential run. So when memory runs short it ends for good, and only a
// run that is past the limit without it fails. A thread does the measuring, and no event pays for that.
class MemoryLimit {
public:
    explicit MemoryLimit(const MemoryTerms& terms);
    ~MemoryLimit();
    MemoryLimit(const MemoryLimit&) = delete;
    MemoryLimit& operator=(const MemoryLimit&) = delete;

    // Whether so many more bytes would leave a margin.
    bool has_room_for(std::uint64_t bytes);
    // Before workers run, and once they never will again and their memory has been given back.
    void begin_speculating();
    void end_speculating() { speculating_.store(false, std::memory_order_relaxed); }
    // Workers should pause, and not go on.
    bool is_short() const { return short_.load(std::memory_order_relaxed); }

    // The run has then been cut short.
    bool exceeded() const { return exceeded_.load(std::memory_order_relaxed); }
    std::string complaint() const;

private:
    void start();
    void watch();
    std::uint64_t used() const;
    std::uint64_t margin() const { return limit_ / 8; }

    const MemoryTerms terms_;
    std::uint64_t limit_ = 0;  // 0 until it is first needed
    Descriptor statistics_;
    // None of these publishes anything but itself.
    std::atomic<bool> speculating_ = false;
    std::atomic<bool> short_ = false;
    std::atomic<bool> exceeded_ = false;
    std::mutex mutex_;
    std::condition_variable end_;
    bool ending_ = false;
    std::thread watcher_;
};

}  // namespace tidemark::kernel
