// Decides which of the kernels' speculative records stand, and in what order. Does no I/O.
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
    Committer(std::size_t kernels, Calendar::Visitor committed);

    void offer(std::size_t kernel, const shm::Record& record);
    void end_pass();
    // Whether another pass would do something even if it brought no record.
    bool unfinished() const;
    // Commits all that is left, when every kernel is at rest and has been read to its end. Time may then start anew.
    void settle();
    // Commits a record that needs no ordering.
    void pass_through(const shm::Record& record);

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
    std::vector<shm::Position> commits_;            // the latest of each kernel
    shm::Position ripe_ = shm::Position::first();   // the lowest of them, as of the last pass
    shm::Position taken_ = shm::Position::first();  // everything before this has been committed
    std::vector<Cancellation> this_pass_, last_pass_;
    shm::Counts counts_;
};

}  // namespace tidemark::outputd
