// Commits a conservative kernel's output up to the lowest LVT of its LPs.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <thread>
#include <vector>

#include "stubs/client/serials.h"

namespace tidemark::stubs {

// Each thread notes LVTs in a row of its own, so an event writes nothing that another worker uses. An LVT never falls,
// so an LP's is the largest in its column. A thread of the library's own looks for the lowest, which also lets the
// output catch up while the engine is blocked.
class Autocommit {
public:
    // `commit` is called on that thread, whenever the lowest LVT has risen.
    Autocommit(std::uint64_t lps, std::function<void(double)> commit);
    ~Autocommit();
    Autocommit(const Autocommit&) = delete;
    Autocommit& operator=(const Autocommit&) = delete;

    void note(std::uint64_t lp, double time) {
        if (own_.epoch != epoch_) [[unlikely]] {
            take_row();
        }
        std::uint64_t& column = columns_.count(lp);
        if (column == 0) [[unlikely]] {
            column = add_column();
        }
        Lvt& lvt = own_.row[column - 1];
        if (const double last = lvt.load(std::memory_order_relaxed); time < last) [[unlikely]] {
            went_back(lp, last, time);
        }
        lvt.store(time, std::memory_order_release);
    }

    // Forgets every LVT. No event may be running, and no commit is under way when it returns.
    void reset();

private:
    // Stored by `note`, after the records of the LP's earlier events. Loaded by `lvt_of`.
    using Lvt = std::atomic<double>;

    struct Own {
        std::uint64_t epoch;
        Lvt* row;
    };

    void take_row();
    std::uint64_t add_column();
    [[noreturn]] static void went_back(std::uint64_t lp, double from, double to);
    void watch();
    double lvt_of(std::uint64_t column) const;
    double lowest();

    static inline constinit thread_local Own own_{};

    std::uint64_t lps_;
    std::uint64_t epoch_;  // tells the threads whether their rows are still theirs
    Serials columns_;      // each LP's column plus one, which is written once
    std::function<void(double)> commit_;
    alignas(no_false_sharing) std::atomic<std::uint64_t> columns_taken_ = 0;  // publishes nothing but itself

    std::mutex mutex_;  // guards the rest
    std::deque<std::vector<Lvt>> rows_;
    std::size_t rows_taken_ = 0;
    double committed_;
    std::uint64_t slowest_ = 0;  // the column that held the commit back last
    bool ending_ = false;
    std::condition_variable end_;
    std::thread watcher_;
};

}  // namespace tidemark::stubs
