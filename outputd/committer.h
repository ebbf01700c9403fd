// Decides which of a kernel's speculative records stand, and in what order. Does no I/O.
#pragma once

#include <bitset>
#include <vector>

#include "outputd/calendar.h"
#include "outputd/tuning.h"
#include "shm/device.h"

namespace tidemark::outputd {

// The caller works in passes, each made of the calls below in their order. Whatever happened before a record was
// written has been read by the end of the *next* pass, so a commit takes effect one pass late. A rollback is read
// before any lane, so all that it cancels has been offered by the end of its own pass.
class Committer {
public:
    explicit Committer(Calendar::Visitor committed, const Tuning& tuning = {})
        : calendar_(tuning.bloom_filters), committed_(std::move(committed)), skips_(tuning.priority_channel) {}

    // Takes each record of the priority channel.
    void warn(const shm::Record& rollback);
    // Comes before the records of each lane, in any order of lanes.
    void begin_lane(std::size_t lane);
    void offer(const shm::Record& record);
    void apply_rollbacks();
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

        auto key() const { return std::pair(lp, rollback.era.end); }
    };

    bool doomed(const shm::Record& record) const;
    void count_cancelled(const shm::Record& record);
    void commit_before(const shm::Position& limit);

    Calendar calendar_;
    Calendar::Visitor committed_;
    bool skips_;
    shm::Position latest_ = shm::Position::first();  // of the commits that were offered
    shm::Position ripe_ = shm::Position::first();    // the same, as of the last pass
    shm::Position taken_ = shm::Position::first();   // everything before this has been committed
    // For each lane, what its next record must not lie before. A thread knows of its own commits at once.
    std::vector<shm::Position> floors_;
    std::size_t lane_ = 0;
    std::vector<Cancellation> cancellations_;  // of this pass
    bool sorted_ = true;
    std::bitset<std::size_t{1} << 14> warned_;  // their LPs, modulo its size
    shm::Counts counts_;
};

}  // namespace tidemark::outputd
