#include "outputd/committer.h"

#include <gtest/gtest.h>

#include <deque>
#include <random>

#include "records.h"

namespace tidemark::test {
namespace {

Made commit_at(double time) { return {{.time = time, .kind = shm::Kind::commit}, ""}; }

Made rollback_of(std::uint64_t lp, double from, std::uint64_t end) {
    const shm::Rollback rollback{from, 1e9, {shm::Serial{0}, shm::Serial{end}}};
    return {{.lp = lp, .kind = shm::Kind::rollback}, shm::text_of(shm::bytes_of(rollback))};
}

class Committing : public testing::Test {
protected:
    void pass(const std::vector<Made>& records) {
        for (const Made& made : records) committer.offer(made.record());
        committer.end_pass();
    }

    std::string out;
    outputd::Committer committer{[this](const shm::Record& record) { out += shm::text_of(record.body()); }};
};

// A kernel whose LPs change threads at every step, and goes on writing while the daemon is in the middle of a pass.
class RestlessKernel {
public:
    explicit RestlessKernel(std::uint64_t seed) : random_(seed) {}

    void work() {
        for (auto steps = random_() % 8; steps > 0; --steps) step();
    }
    std::deque<Made>& lane(std::size_t index) { return lanes_.at(index); }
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
            any_lane.push_back(rollback_of(lp, time, serials_.at(lp) + 1));
            std::erase_if(standing_, [&](const Made& m) { return m.record().lp == lp && m.record().time >= time; });
        } else {
            standing_.push_back(line_at(time, lp, ++serials_.at(lp), std::to_string(random_()) + '\n'));
            any_lane.push_back(standing_.back());
        }
    }

    std::mt19937_64 random_;
    std::array<std::deque<Made>, lane_count> lanes_;
    std::array<std::uint64_t, 3> serials_{};
    std::vector<Made> standing_;
    double gvt_ = 0;
};

TEST_F(Committing, ACommitWaitsForARecordThatCameByALaneReadBeforeIt) {
    pass({line_at(2, 0, 1, "b"), commit_at(5)});
    EXPECT_EQ(out, "");
    EXPECT_TRUE(committer.unfinished());
    pass({line_at(1, 1, 1, "a"), line_at(5, 1, 2, "not yet")});
    EXPECT_EQ(out, "ab");
    EXPECT_EQ(committer.watermark().time, 5);
}

TEST_F(Committing, ARollbackCancelsItsRecordsInEitherOrderAndSparesTheirTwins) {
    pass({line_at(1, 0, 1, "early\n"), rollback_of(0, 1, 3), line_at(1, 0, 3, "twin"), commit_at(2)});
    pass({line_at(1, 0, 2, "late\n\n")});
    EXPECT_EQ(out, "twin");
    EXPECT_EQ(committer.counts(), (shm::Counts{1, 2, 3}));
}

TEST_F(Committing, AnOlderCommitDoesNotTakeANewerOneBack) {
    pass({line_at(3, 0, 1, "a"), commit_at(5), commit_at(2)});
    pass({});
    EXPECT_EQ(out, "a");
}

TEST_F(Committing, OutputBelowTheCommitIsAnErrorUntilTimeStartsAnew) {
    pass({commit_at(5)});
    pass({});
    EXPECT_THROW(committer.offer(line_at(4, 0, 1, "x").record()), std::runtime_error);
    committer.settle();
    pass({line_at(4, 0, 2, "a")});
    committer.settle();
    EXPECT_EQ(out, "a");
}

TEST_F(Committing, WhatStandsComesOutInOrderHoweverLanesAndPassesInterleave) {
    for (std::uint64_t seed = 0; seed < 200; ++seed) {
        RestlessKernel kernel(seed);
        for (int passes_left = 40; passes_left >= 0; --passes_left) {
            for (std::size_t lane = 0; lane < RestlessKernel::lane_count; ++lane) {
                if (passes_left > 0) kernel.work();
                for (const Made& made : std::exchange(kernel.lane(lane), {})) committer.offer(made.record());
            }
            committer.end_pass();
        }
        ASSERT_FALSE(out.empty());
        committer.settle();
        ASSERT_EQ(std::exchange(out, ""), kernel.standing()) << "seed " << seed;
    }
    EXPECT_GT(committer.counts().records_cancelled, 1000);
}

}  // namespace
}  // namespace tidemark::test
