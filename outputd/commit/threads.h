// Spreads a large piece of the daemon's work over threads that last only as long as it does.
#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>

namespace tidemark::outputd {

// A thread takes about as long to start as a thousand records take.
constexpr std::size_t threads_for(std::size_t records, std::size_t most) {
    constexpr std::size_t records_a_thread = 16'384;
    return std::clamp<std::size_t>(records / records_a_thread, 1, most);
}

// Calls `job` with a number below `threads` on each, and with 0 on this one. The system may give fewer, so the job must
// share the work out as it goes. When all have returned, this throws what any of them threw.
void on_threads(std::size_t threads, const std::function<void(std::size_t)>& job);

// Lets threads do something one at a time, in the order of their numbers.
class Turns {
public:
    // Calls `preparation` at once, and `action` in its turn. False if any such call has thrown on another thread.
    bool take(std::size_t number, const std::function<void()>& preparation, const std::function<void()>& action);

private:
    static constexpr std::size_t failed = SIZE_MAX;

    bool await(std::size_t number);
    void pass_to(std::size_t number);

    std::atomic<std::size_t> next_ = 0;  // stored by `pass_to`, and loaded by `await`
    std::mutex mutex_;
    std::condition_variable passed_;
};

}  // namespace tidemark::outputd
