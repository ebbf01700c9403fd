// Tells a kernel how much of its output has been committed, and how long that took.
#pragma once

#include <algorithm>
#include <chrono>
#include <optional>
#include <utility>

#include "outputd/records/record_ref.h"
#include "shm/progress.h"

namespace tidemark::outputd {

// One record at a time is timed, from the last pass that did not see it, so no record costs a look at the clock.
class Meter {
public:
    void offered(const shm::Record& record) {
        if (!probe_ && record.kind == shm::Kind::output) [[unlikely]] {
            probe_ = {record.position(), last_pass_};
        }
    }

    void committed(Sequence records) {
        if (!counts_lines_) return;
        for (const Placed& placed : records) {
            if (const shm::Record& record = *placed.record; record.kind <= shm::Kind::more)
                lines_ += static_cast<std::uint64_t>(std::ranges::count(record.body(), std::byte{'\n'}));
        }
    }

    // All that lies before `watermark` is committed.
    void advance(const shm::Position& watermark) {
        if (probe_ && probe_->position < watermark) ripe_since_ = std::exchange(probe_, {})->unseen_at;
    }

    // Call it when what is committed has been written.
    void publish(std::uint64_t records, shm::Live& live) {
        const Clock::time_point now = Clock::now();
        if (!ripe_since_ && !probe_ && records != records_) ripe_since_ = last_pass_;  // They were final when written.
        if (const auto since = std::exchange(ripe_since_, {})) {
            const auto delay = std::chrono::duration_cast<std::chrono::microseconds>(now - *since);
            live.delay_microseconds.store(static_cast<std::uint64_t>(delay.count()), std::memory_order_relaxed);
        }
        live.records_committed.store(records_ = records, std::memory_order_relaxed);
        live.lines_committed.store(lines_, std::memory_order_relaxed);
        if (records != 0) counts_lines_ = live.wants_lines.load(std::memory_order_relaxed) != 0;
        last_pass_ = now;
    }

private:
    using Clock = std::chrono::steady_clock;
    struct Probe {
        shm::Position position;
        Clock::time_point unseen_at;
    };

    std::optional<Probe> probe_;
    std::optional<Clock::time_point> ripe_since_;
    Clock::time_point last_pass_ = Clock::now();
    std::uint64_t records_ = 0;
    std::uint64_t lines_ = 0;
    bool counts_lines_ = true;  // until the kernel has had time to ask
};

}  // namespace tidemark::outputd
