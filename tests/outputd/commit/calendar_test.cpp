#include "outputd/commit/calendar.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "../records.h"

namespace tidemark::test {
namespace {

// Gives a time at or after `now`.
using Spread = double (*)(std::mt19937_64&, double now);

// Does the same to a calendar and to a plain list, and compares all that comes out.
class CalendarTrial {
public:
    CalendarTrial(std::uint64_t seed, Spread spread) : random_(seed), spread_(spread) {}

    void run() {
        for (int round = 0; round < 30 && !testing::Test::HasFailure(); ++round) {
            for (auto count = random_() % (round % 7 == 0 ? 6000 : 60); count > 0; --count) insert();
            for (auto count = random_() % 6; count > 0; --count) cancel();
            if (!list_.empty()) take_before(list_[random_() % list_.size()].record().position());
            ASSERT_EQ(calendar_.size(), list_.size());
        }
        take_before(shm::Position::last());
        EXPECT_EQ(calendar_.size(), 0);
    }

private:
    void insert() {
        const shm::Record record{.time = spread_(random_, std::max(taken_.time, 0.0)),
                                 .lp = random_() % lps,
                                 .serial = shm::Serial{++serial_},
                                 .depth = static_cast<std::uint32_t>(random_() % 2) + taken_.depth};
        if (record.position() < taken_) return;
        list_.emplace_back(record, std::to_string(serial_) + std::string(random_() % 40, '.'));
        calendar_.insert(list_.back().record());
    }

    void cancel() {
        if (list_.empty()) return;
        const shm::Record chosen = list_[random_() % list_.size()].record();
        const shm::Rollback rollback{
            chosen.time, spread_(random_, chosen.time), {shm::Serial{random_() % serial_}, shm::Serial{serial_ + 1}}};
        std::size_t cancelled = 0;
        calendar_.cancel(chosen.lp, rollback, [&](const shm::Record&) { ++cancelled; });
        EXPECT_EQ(cancelled, std::erase_if(list_, [&](const Made& made) {
                      const shm::Record& r = made.record();
                      return r.lp == chosen.lp && r.serial >= rollback.era.first && r.time >= rollback.from &&
                             r.time <= rollback.to;
                  }));
    }

    void take_before(const shm::Position& limit) {
        std::vector<std::string> taken;
        calendar_.take_before(limit, [&](outputd::Sequence records) {
            EXPECT_FALSE(records.empty());
            for (const outputd::RecordRef& ref : records) taken.emplace_back(shm::text_of(ref.record->body()));
        });
        std::ranges::sort(list_, {}, &Made::key);
        std::vector<std::string> expected;
        std::erase_if(list_, [&](const Made& made) {
            if (made.record().position() < limit) expected.push_back(made.text());
            return made.record().position() < limit;
        });
        EXPECT_EQ(taken, expected);
        taken_ = limit;
    }

    static constexpr std::uint64_t lps = 20;
    std::mt19937_64 random_;
    Spread spread_;
    outputd::Calendar calendar_;
    std::vector<Made> list_;
    shm::Position taken_ = shm::Position::first();
    std::uint64_t serial_ = 0;
};

void try_calendars(Spread spread) {
    for (std::uint64_t seed = 0; seed < 12; ++seed) {
        SCOPED_TRACE("seed " + std::to_string(seed));
        CalendarTrial(seed, spread).run();
    }
}

TEST(Calendar, AgreesWithASortedListOnEvenlySpreadTimes) {
    try_calendars([](std::mt19937_64& random, double now) { return now + static_cast<double>(random() % 1000) / 8; });
}

TEST(Calendar, AgreesWithASortedListWhenAllTimesAreEqual) {
    try_calendars([](std::mt19937_64&, double) { return 7.0; });
}

TEST(Calendar, AgreesWithASortedListOnWildlySpreadTimes) {
    try_calendars([](std::mt19937_64& random, double now) {
        return now + std::ldexp(1, static_cast<int>(random() % 2100) - 1074);  // from the least double to infinity
    });
}

TEST(Calendar, AgreesWithASortedListOnTimesThatDifferInTheirLastBits) {
    try_calendars([](std::mt19937_64& random, double now) {
        return std::max(now, 1e15) + static_cast<double>(random() % 5) / 8;
    });
}

TEST(Calendar, SkipsBucketsThatDoNotHoldTheLpOfARollback) {
    outputd::Calendar calendar;
    for (std::uint64_t i = 0; i < 20000; ++i) calendar.insert(line_at(static_cast<double>(i), i, 1, "x").record());
    calendar.cancel(500, {0, 20000, {shm::Serial{1}, shm::Serial{2}}}, [](const shm::Record&) {});
    EXPECT_EQ(calendar.size(), 19999);
    EXPECT_GT(calendar.buckets_skipped(), 50);
}

}  // namespace
}  // namespace tidemark::test
