#include "outputd/commit/committer.h"

#include <gtest/gtest.h>

#include <deque>
#include <latch>
#include <random>

#include "../records.h"
#include "outputd/commit/threads.h"

namespace tidemark::test {
namespace {

Made commit_at(double time) { return {{.time = time, .kind = shm::Kind::commit}, ""}; }

Made rollback_of(std::uint64_t lp, double from, std::uint64_t end) {
    const shm::Rollback rollback{from, 1e9, {shm::Serial{0}, shm::Serial{end}}};
    return {{.lp = lp, .kind = shm::Kind::rollback}, shm::text_of(shm::bytes_of(rollback))};
}

outputd::SequenceVisitor appending_to(std::string& out) {
    return [&out](outputd::Sequence records) {
        for (const outputd::RecordRef& ref : records) out += shm::text_of(ref.record->body());
    };
}

class Committing : public testing::Test {
protected:
    void pass(const std::vector<Made>& records, const std::vector<Made>& rollbacks = {}) {
        for (const Made& made : rollbacks) committer.add_rollback(made.record());
        committer.begin_lanes(1);
        for (const Made& made : records) committer.add(0, made.record());
        committer.end_pass();
        committer.apply_rollbacks();
        committer.commit();
    }

    std::string out;
    outputd::Committer committer{appending_to(out)};
};

// A kernel whose LPs change threads at every step, and goes on writing while the daemon is in the middle of a pass.
class RestlessKernel {
public:
    explicit RestlessKernel(std::uint64_t seed) : random_(seed) {}

    void work() {
        for (auto steps = random_() % 8; steps > 0; --steps) step();
    }
    std::deque<Made>& lane(std::size_t index) { return lanes_.at(index); }
    std::deque<Made>& priority_lane(std::size_t index) { return priority_lanes_.at(index); }
    std::string standing() {
        std::ranges::sort(standing_, {}, &Made::key);
        std::string text;
        for (const Made& made : standing_) text += made.text();
        return text;
    }

    static constexpr std::size_t lane_count = 3;

private:
    void step() {
        std::deque<Made>& any_lane = lanes_.at(random_() % lane_count);
        const std::uint64_t lp = random_() % serials_.size();
        const double time = gvt_ + static_cast<double>(random_() % 4);
        if (const auto choice = random_() % 8; choice == 0) {
            any_lane.push_back(commit_at(++gvt_));
        } else if (choice < 3) {
            priority_lane(random_() % lane_count).push_back(rollback_of(lp, time, serials_.at(lp) + 1));
            std::erase_if(standing_, [&](const Made& m) { return m.record().lp == lp && m.record().time >= time; });
        } else {
            standing_.push_back(line_at(time, lp, ++serials_.at(lp), std::to_string(random_()) + '\n'));
            any_lane.push_back(standing_.back());
        }
    }

    std::mt19937_64 random_;
    std::array<std::deque<Made>, lane_count> lanes_, priority_lanes_;
    std::array<std::uint64_t, 3> serials_{};
    std::vector<Made> standing_;
    double gvt_ = 0;
};

TEST_F(Committing, ACommitWaitsForARecordThatCameByALaneReadBeforeIt) {
    committer.begin_lanes(2);
    committer.add(1, commit_at(5).record());
    pass({line_at(2, 0, 1, "b")});
    EXPECT_EQ(out, "");
    EXPECT_TRUE(committer.unfinished());
    pass({line_at(1, 1, 1, "a"), line_at(5, 1, 2, "not yet")});
    EXPECT_EQ(out, "ab");
    EXPECT_EQ(committer.watermark().time, 5);
}

// Some records come out of order, so the calendar's are mixed with each slice. Half have few distinct times.
class ManyLanes : public testing::Test {
protected:
    ManyLanes() {
        std::mt19937 random(1);
        for (std::uint64_t number = 0; number < 80'000; ++number) {
            const std::string text = std::to_string(number) + ' ';
            std::vector<Made>& lane = lanes[number / 5000 % 2 == 0 ? random() % lanes.size() : number / 700 % 3];
            lane.push_back(
                line_at(static_cast<double>(number < 40'000 ? number : number / 500 * 500), number, 1, text));
            if (lane.size() > 1 && random() % 50 == 0) std::swap(lane.back(), lane[lane.size() - 2]);
            expected += text;
        }
    }

    void commit_on(std::size_t threads, const outputd::SequenceVisitor& committed) {
        outputd::Committer committer(committed, {.threads = threads});
        committer.begin_lanes(lanes.size());
        outputd::on_threads(threads, [&](std::size_t thread) {
            for (std::size_t lane = thread; lane < lanes.size(); lane += threads) {
                for (const Made& made : lanes[lane]) committer.add(lane, made.record());
            }
        });
        committer.end_pass();
        committer.settle();
        EXPECT_FALSE(committer.holds_records());
    }

    std::vector<std::vector<Made>> lanes{20};
    std::string expected;
};

TEST_F(ManyLanes, AreMergedInOrderOnAnyNumberOfThreads) {
    for (const std::size_t threads : {1, 2, 4}) {
        std::string out;
        commit_on(threads, appending_to(out));
        EXPECT_TRUE(out == expected) << threads;
    }
}

TEST_F(ManyLanes, NothingIsGivenAfterAWriteHasFailedOnAnyThread) {
    for (const std::size_t room : {0, 100'000, 300'000}) {
        std::string out;
        bool has_failed = false;
        const auto write = [&](outputd::Sequence records) {
            EXPECT_FALSE(has_failed);
            if ((has_failed = out.size() >= room)) throw std::length_error("the disk is full");
            appending_to(out)(records);
        };
        EXPECT_THROW(commit_on(4, write), std::length_error);
        EXPECT_TRUE(out.size() >= room && expected.starts_with(out));
    }
}

TEST(Turns, ComeInTheOrderOfTheirNumbersWhicheverThreadIsReadyFirst) {
    constexpr std::size_t threads = 4;
    outputd::Turns turns;
    std::latch ready(threads);
    std::vector<std::size_t> order;
    outputd::on_threads(threads, [&](std::size_t thread) {
        const std::size_t number = threads - 1 - thread;
        EXPECT_TRUE(turns.take(
            number, [&] { ready.arrive_and_wait(); }, [&] { order.push_back(number); }));
    });
    EXPECT_EQ(order, (std::vector<std::size_t>{0, 1, 2, 3}));
}

TEST_F(Committing, ARollbackDeletesOrderedRecordsSkipsUnreadOnesAndSparesTheirTwins) {
    pass({line_at(1, 0, 1, "early\n")});
    pass({line_at(1, 0, 2, "late\n\n"), line_at(1, 0, 3, "twin"), commit_at(2)}, {rollback_of(0, 1, 3)});
    pass({});
    EXPECT_EQ(out, "twin");
    EXPECT_EQ(committer.counts(), (shm::Counts{1, 2, 3, 1, 1, 0}));
}

TEST_F(Committing, ARollbackReachesARecordThatManyOthersSpared) {
    std::vector<Made> rollbacks;
    for (std::uint64_t end = 3; end < 20; ++end) rollbacks.push_back(rollback_of(0, 7, end));
    rollbacks.push_back(rollback_of(0, 2, 20));
    pass({commit_at(0.5)});
    pass({line_at(1, 0, 1, "stands"), line_at(2, 0, 2, "cancelled"), commit_at(3)}, rollbacks);
    pass({});
    EXPECT_EQ(out, "stands");
}

TEST_F(Committing, ARecordThatStaysInItsLaneIsStillHeldAndCanBeCancelled) {
    const std::vector<Made> lines = {line_at(1, 0, 1, "cancelled"), line_at(2, 1, 1, "stands")};
    committer.begin_lanes(1);
    for (const Made& made : lines) committer.add(0, made.record());
    committer.end_pass();
    committer.commit(outputd::Retention::until_next_commit);
    EXPECT_TRUE(committer.holds_records());
    pass({commit_at(3)}, {rollback_of(0, 1, 2)});
    pass({});
    EXPECT_EQ(out, "stands");
    EXPECT_EQ(committer.counts().records_skipped, 1);
    EXPECT_FALSE(committer.holds_records());
}

TEST_F(Committing, AnOlderCommitDoesNotTakeANewerOneBack) {
    pass({line_at(3, 0, 1, "a"), commit_at(5), commit_at(2)});
    pass({});
    EXPECT_EQ(out, "a");
}

TEST_F(Committing, OutputBelowTheCommitIsAnErrorUntilTimeStartsAnew) {
    pass({commit_at(5)});
    EXPECT_THROW(committer.add(0, line_at(4, 0, 1, "x").record()), std::runtime_error);
    pass({});
    committer.begin_lanes(2);
    EXPECT_THROW(committer.add(1, line_at(4, 0, 1, "x").record()), std::runtime_error);
    committer.settle();
    pass({line_at(4, 0, 2, "a")});
    committer.settle();
    EXPECT_EQ(out, "a");
}

void make_pass(outputd::Committer& committer, RestlessKernel& kernel, bool working, std::deque<Made>& unreleased) {
    for (std::size_t lane = 0; lane < RestlessKernel::lane_count; ++lane) {
        if (working) kernel.work();
        for (const Made& made : std::exchange(kernel.priority_lane(lane), {})) committer.add_rollback(made.record());
    }
    committer.begin_lanes(RestlessKernel::lane_count);
    for (std::size_t lane = 0; lane < RestlessKernel::lane_count; ++lane) {
        if (working) kernel.work();
        for (const Made& made : std::exchange(kernel.lane(lane), {}))
            committer.add(lane, unreleased.emplace_back(made).record());
    }
    committer.end_pass();
}

// What is read lasts only as long as the committer is told that it does.
void read(outputd::Committer& committer, RestlessKernel& kernel, std::uint64_t passes, bool working,
          outputd::Retention retention, std::deque<Made>& held_back) {
    std::deque<Made> unreleased;
    for (; passes != 0; --passes) make_pass(committer, kernel, working, unreleased);
    committer.apply_rollbacks();
    committer.commit(retention);
    for (Made& made : held_back) made.overwrite();
    held_back.swap(unreleased);
    if (retention == outputd::Retention::until_next_commit) return;
    for (Made& made : held_back) made.overwrite();
}

shm::Counts counts_of_restless_kernels(const outputd::Tuning& tuning) {
    std::string out;
    outputd::Committer committer(appending_to(out), tuning);
    for (std::uint64_t seed = 0; seed < 200 && !testing::Test::HasFailure(); ++seed) {
        RestlessKernel kernel(seed);
        std::deque<Made> held_back;
        std::mt19937_64 dice(seed);
        for (int left = 40; left >= 0; --left)
            read(committer, kernel, 1 + seed % 5, left > 0, outputd::Retention{dice() % 4 < seed % 7}, held_back);
        EXPECT_FALSE(out.empty());
        committer.settle();
        EXPECT_EQ(std::exchange(out, ""), kernel.standing()) << "seed " << seed;
    }
    return committer.counts();
}

TEST(Committer, WhatStandsComesOutInOrderHoweverLanesAndPassesInterleaveAndHoweverItIsTuned) {
    const shm::Counts tuned = counts_of_restless_kernels({});
    const shm::Counts plain = counts_of_restless_kernels({.bloom_filters = false, .priority_channel = false});
    EXPECT_EQ(tuned.records_cancelled, plain.records_cancelled);
    EXPECT_EQ(tuned.lines_cancelled, plain.lines_cancelled);
    EXPECT_GT(tuned.records_skipped, 1000);
    EXPECT_GT(tuned.buckets_skipped, 1000);
    EXPECT_LT(tuned.buckets_searched, plain.buckets_searched);
    EXPECT_EQ(plain.records_skipped + plain.buckets_skipped, 0);
}

}  // namespace
}  // namespace tidemark::test
