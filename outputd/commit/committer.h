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
    double cpu_cap = 1;       // as a share of one core
    std::size_t threads = 1;  // at most
};

// The caller reads in passes, and commits after one or more. Whatever happened before a record was written has been
// read by the end of the *next* pass, so a commit takes effect one pass late. A rollback is read before any lane, so
// all that it cancels has been added by the end of its own pass.
class Committer {
public:
    // `committed` may be called on other threads, one at a time.
    explicit Committer(SequenceVisitor committed, const Tuning& tuning = {})
        : calendar_(tuning.bloom_filters),
          lane_merge_(tuning.threads),
          committed_(std::move(committed)),
          skips_(tuning.priority_channel) {}

    std::size_t most_threads() const { return lane_merge_.most_threads(); }

    // A pass is made of the next five calls, in their order. This takes each record of the priority channel.
    void add_rollback(const shm::Record& rollback);
    void begin_lanes(std::size_t count);
    // These two may be called for different lanes at once, in any order of lanes. The first only saves time.
    void expect(std::size_t lane, std::size_t records) { lane_merge_.expect(lane, records); }
    // The record must last for as long as `commit` is told.
    void add(std::size_t lane, const shm::Record& record) {
        Lane& its = lanes_[lane];
        const bool usual = record.kind != shm::Kind::commit && record.time > its.floor.time;
        if ((usual || its.admit(record)) && !(skips_ && lane_merge_.add(lane, record)))
            its.for_calendar.push_back(&record);
    }
    void end_pass();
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
    struct alignas(no_false_sharing) Lane {
        // What its next record must not lie before. A thread knows of its own commits at once.
        shm::Position floor = shm::Position::first();
        std::vector<const shm::Record*> for_calendar;  // They came out of order.

        // Takes a commit, and returns false. Throws for a record that lies before the floor.
        bool admit(const shm::Record& record);
    };
    enum class Status : std::uint8_t { stands, cancelled, unknown };

    static constexpr auto key_of = [](const Cancellation& one) { return std::pair(one.lp, one.rollback.era.end); };

    void keep(const shm::Record& record);
    Status status_of(const shm::Record& record) const;
    bool take_if_rolled_back(const shm::Record& record);
    void count_cancelled(const shm::Record& record);
    void fill_calendar();
    void give_all(std::size_t from_lanes);
    void give(Sequence records);

    Calendar calendar_;
    LaneMerge lane_merge_;
    SequenceVisitor committed_;
    bool skips_;
    shm::Position latest_ = shm::Position::first();    // of the commits that were added
    shm::Position previous_ = shm::Position::first();  // the same, as of the last pass
    shm::Position limit_ = shm::Position::first();     // the same, as of the pass before
    shm::Position taken_ = shm::Position::first();     // everything before this has been committed
    std::vector<Lane> lanes_;
    std::vector<Cancellation> cancellations_;  // since the last commit
    bool sorted_ = true;
    std::bitset<std::size_t{1} << 14> rolled_back_lps_;  // their LPs, modulo its size
    shm::Counts counts_;
};

}  // namespace tidemark::outputd
