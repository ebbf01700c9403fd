#include "outputd/commit/threads.h"

#include <thread>
#include <vector>

namespace tidemark::outputd {

void on_threads(std::size_t threads, const std::function<void(std::size_t)>& job) {
    if (threads == 1) return job(0);
    std::vector<std::exception_ptr> failures(threads);
    const auto attempt = [&](std::size_t number) {
        try {
            job(number);
        } catch (...) {
            failures[number] = std::current_exception();
        }
    };
    std::vector<std::jthread> others;
    others.reserve(threads);
    try {
        for (std::size_t number = 1; number < threads; ++number) others.emplace_back(attempt, number);
    } catch (const std::system_error&) {  // Those that have started do it all.
    }
    attempt(0);
    others.clear();
    for (const std::exception_ptr& failure : failures) {
        if (failure) std::rethrow_exception(failure);
    }
}

bool Turns::take(std::size_t number, const std::function<void()>& preparation,
                 const std::function<void()>& action) try {
    preparation();
    if (!await(number)) return false;
    action();
    pass_to(number + 1);
    return true;
} catch (...) {
    pass_to(failed);
    throw;
}

// A turn is mostly shorter than it takes to wake a thread. One that writes to a full pipe can be of any length.
bool Turns::await(std::size_t number) {
    constexpr unsigned most_yields = 500;
    const auto has_come = [&] { return next_.load(std::memory_order_acquire) >= number; };
    for (unsigned yields = 0; yields < most_yields && !has_come(); ++yields) std::this_thread::yield();
    if (!has_come()) {
        std::unique_lock lock(mutex_);
        passed_.wait(lock, has_come);
    }
    return next_.load(std::memory_order_relaxed) != failed;
}

void Turns::pass_to(std::size_t number) {
    const std::scoped_lock lock(mutex_);
    next_.store(std::max(number, next_.load(std::memory_order_relaxed)), std::memory_order_release);
    passed_.notify_all();
}

}  // namespace tidemark::outputd
