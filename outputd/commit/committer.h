// Applies one kernel's rollbacks and commits to its speculative records, and passes on the rest in order. Does no I/O.
#pragma once

#include <bitset>
#include <utility>
#include <vector>

#include "outputd/commit/calendar.h"
#include "outputd/commit/lane_merge.h"
#include "shm/device.h"

namespace tidemark::outputd {

// The daemon's settings that change its speed, and never its output.
struct Tuning {
    bool bloom_filters = true;
    bool priority_channel = true;
    double cpu_cap = 1;  // as a share of one core
};

// The caller reads in passes, and commits after one or more. Whatever happened before a record was written has been
// read by the end of the *next* pass, so a commit takes effect one pass late. A rollback is read before any lane, so
// all that it cancels has been added by the end of its own pass.
class Committer {
public:
    explicit Committer(SequenceVisitor committed, const Tuning& tuning = {})
        : calendar_(tuning.bloom_filters), committed_(std::move(committed)), skips_(tuning.priority_channel) {}

    // A pass is made of the next four calls, in their order. This takes each record of the priority channel.
    void add_rollback(const shm::Record& rollback);
    // Comes before the records of each lane, in any order of lanes.
    void begin_lane(std::size_t lane);
    // The record must last for as long as `commit` is told.
    void add(const shm::Record& record) {
        const bool usual = record.kind != shm::Kind::commit && record.time > floors_[lane_].time && skips_;
        if ((usual || add_rare(record)) && !lane_merge_.add(record)) out_of_order_.push_back(&record);
    }
    void end_pass() { limit_ = std::exchange(previous_, latest_); }
    // Whether another pass would commit more even if it brought no record.
    bool unfinished() const { return previous_ > limit_; }

    // After a pass, these two are called in their order or not at all.
    void apply_rollbacks();
    void commit(Retention retention = Retention::until_now);

    // Commits all that is left, when the kernel is at rest and has been read to its end. Time may then start anew.
    void settle();
    // Counts records that need no more ordering.
    void count_final(Sequence records);

    // All that lies before this has been committed.
    const shm::Position& watermark() const { return taken_; }
    bool holds_records() const { return calendar_.size() != 0 || !lane_merge_.empty(); }
    const shm::Counts& counts() const { return counts_; }

private:
    struct Cancellation {
        std::uint64_t lp;
        shm::Rollback rollback;
    };
    enum class Status : std::uint8_t { stands, cancelled, unknown };

    static constexpr auto key_of = [](const Cancellation& one) { return std::pair(one.lp, one.rollback.era.end); };

    bool add_rare(const shm::Record& record);
    void keep(const shm::Record& record);
    Status status_of(const shm::Record& record) const;
    bool take_if_rolled_back(const shm::Record& record);
    void count_cancelled(const shm::Record& record);
    void give_all();
    void give(Sequence records);

    Calendar calendar_;
    LaneMerge lane_merge_;
    std::vector<const shm::Record*> out_of_order_;  // that came out of order, and are not in the calendar yet
    std::vector<RecordRef> mixed_;                  // of the calendar's records and the lane merge's
    SequenceVisitor committed_;
    bool skips_;
    shm::Position latest_ = shm::Position::first();    // of the commits that were added
    shm::Position previous_ = shm::Position::first();  // the same, as of the last pass
    shm::Position limit_ = shm::Position::first();     // the same, as of the pass before
    shm::Position taken_ = shm::Position::first();     // everything before this has been committed
    // For each lane, what its next record must not lie before. A thread knows of its own commits at once.
    std::vector<shm::Position> floors_;
    std::size_t lane_ = 0;
    std::vector<Cancellation> cancellations_;  // since the last commit
    bool sorted_ = true;
    std::bitset<std::size_t{1} << 14> rolled_back_lps_;  // their LPs, modulo its size
    shm::Counts counts_;
};

}  // namespace tidemark::outputd
