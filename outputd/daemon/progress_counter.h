// Counts a kernel's committed records and lines, measures their delay, and publishes these in its device.
#pragma once

#include <algorithm>
#include <chrono>
#include <optional>
#include <utility>

#include "outputd/records/record_ref.h"
#include "shm/progress.h"

namespace tidemark::outputd {

// One record at a time is timed, from the last pass that did not see it, so no record costs a look at the clock.
class ProgressCounter {
public:
    void note_read(const shm::Record& record) {
        if (!probe_ && record.kind == shm::Kind::output) [[unlikely]] {
            probe_ = {record.position(), last_pass_};
        }
    }

    // Call it once the kernel has surely said whether it wants lines counted.
    void heed(const shm::Progress& progress) {
        counts_lines_ = progress.wants_lines.load(std::memory_order_relaxed) != 0;
    }

    void committed(Sequence records) {
        if (!counts_lines_) return;
        for (const RecordRef& ref : records) {
            const std::string_view text = ref.record->kind <= shm::Kind::more ? shm::text_of(ref.record->body()) : "";
            for (std::size_t at = text.find('\n'); at != text.npos; at = text.find('\n', at + 1)) ++lines_;
        }
    }

    // All that lies before `watermark` is committed.
    void advance(const shm::Position& watermark) {
        if (probe_ && probe_->position < watermark) committed_since_ = std::exchange(probe_, {})->unseen_at;
    }

    // Call it when what is committed has been written.
    void publish(std::uint64_t records, shm::Progress& progress) {
        const Clock::time_point now = Clock::now();
        if (!committed_since_ && !probe_ && records != records_)
            committed_since_ = last_pass_;  // They were final when written.
        if (const auto since = std::exchange(committed_since_, {})) {
            const auto delay = std::chrono::duration_cast<std::chrono::microseconds>(now - *since);
            progress.delay_microseconds.store(static_cast<std::uint64_t>(delay.count()), std::memory_order_relaxed);
        }
        progress.records_committed.store(records_ = records, std::memory_order_relaxed);
        progress.lines_committed.store(lines_, std::memory_order_relaxed);
        if (records != 0) heed(progress);
        last_pass_ = now;
    }

private:
    using Clock = std::chrono::steady_clock;
    struct Probe {
        shm::Position position;
        Clock::time_point unseen_at;
    };

    std::optional<Probe> probe_;
    std::optional<Clock::time_point> committed_since_;
    Clock::time_point last_pass_ = Clock::now();
    std::uint64_t records_ = 0;
    std::uint64_t lines_ = 0;
    bool counts_lines_ = true;  // until the kernel has had time to ask
};

}  // namespace tidemark::outputd
