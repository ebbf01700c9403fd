// Decides which of a kernel's speculative records stand, and in what order. Does no I/O.
#pragma once

#include <vector>

#include "outputd/calendar.h"
#include "shm/device.h"

namespace tidemark::outputd {

// The caller works in passes: it offers all that each lane holds, in any order of lanes, and then calls `end_pass`.
// Whatever happened before a record was written has been offered by the end of the *next* pass. So a commit takes
// effect one pass late, and a rollback is applied in both passes, in case its records came by another lane.
class Committer {
public:
    explicit Committer(Calendar::Visitor committed) : committed_(std::move(committed)) {}

    void offer(const shm::Record& record);
    void end_pass();
    // Whether another pass would do something even if it brought no record.
    bool unfinished() const;
    // Commits all that is left, when the kernel is at rest and has been read to its end. Time may then start anew.
    void settle();
    // Counts a record that needs no ordering.
    void count_final(const shm::Record& record) {
        counts_.records_committed += record.kind == shm::Kind::output ? 1 : 0;
    }

    // All that lies before this has been committed.
    const shm::Position& watermark() const { return taken_; }
    bool holds_records() const { return calendar_.size() != 0; }
    const shm::Counts& counts() const { return counts_; }

private:
    struct Cancellation {
        std::uint64_t lp;
        shm::Rollback rollback;
    };

    void cancel(const std::vector<Cancellation>& cancellations);
    void commit_before(const shm::Position& limit);

    Calendar calendar_;
    Calendar::Visitor committed_;
    shm::Position latest_ = shm::Position::first();  // of the commits that were offered
    shm::Position ripe_ = shm::Position::first();    // the same, as of the last pass
    shm::Position taken_ = shm::Position::first();   // everything before this has been committed
    std::vector<Cancellation> this_pass_, last_pass_;
    shm::Counts counts_;
};

}  // namespace tidemark::outputd
