#include <gtest/gtest.h>

#include <algorithm>
#include <barrier>
#include <random>
#include <thread>

#include "kernel/schedulers/shared/calendar.h"

namespace tidemark::kernel {
namespace {

using Calendar = SharedCalendar;

std::optional<Key> take_lowest(Calendar& calendar, Calendar::Hand& hand) {
    std::optional<Key> key;
    calendar.search(hand, 0, [&](Calendar::Node& node) {
        if (calendar.take(hand, node)) key = node.entry().key;
        return key.has_value();
    });
    return key;
}

TEST(SharedCalendar, GivesKeysInOrderWhateverItWasLaidOutFor) {
    for (const double scale : {1e-300, 1e-3, 1.0, 1e6, 1e300}) {
        std::mt19937_64 dice(7);
        Calendar calendar;
        Calendar::Hand hand;
        std::vector<Key> keys{{.time = 1}, {.time = 2}, {.time = 3}};
        calendar.fill({{keys[0]}, {keys[1]}, {keys[2]}});
        for (std::uint64_t count = 1; count < 300; ++count) {
            keys.push_back({.time = static_cast<double>(dice() % 100) * scale, .count = dice()});
            calendar.add(hand, {keys.back()});
        }
        std::ranges::sort(keys);
        for (const Key& key : keys) ASSERT_EQ(take_lowest(calendar, hand), key) << scale;
        EXPECT_FALSE(take_lowest(calendar, hand));
    }
}

// Few buckets and few times, so that the threads meet in the same lists. Nodes are freed as the run goes on.
TEST(SharedCalendar, NeitherLosesNorRepeatsAnEntryUnderContention) {
    constexpr std::uint64_t threads = 4;
    constexpr std::uint64_t rounds = 40;
    constexpr std::uint64_t per_round = 1000;
    Calendar calendar;
    calendar.fill({{{.time = 9}}});  // a beacon, which no search may miss
    std::vector<std::atomic<int>> times_taken(threads * rounds * per_round);
    std::atomic<int> missed = 0;
    std::barrier round_ends(threads);
    std::vector<Calendar::Hand> hands(threads);
    const auto work = [&](std::uint64_t thread) {
        std::mt19937_64 dice(thread);
        Calendar::Hand& hand = hands[thread];
        for (std::uint64_t n = 0; n < rounds * per_round; ++n) {
            calendar.add(hand, {{.time = static_cast<double>(dice() % 3), .count = n * threads + thread}});
            bool ended = false;
            calendar.search(hand, 0, [&](Calendar::Node& node) {
                if (node.entry().key.time == 9) return ended = true;
                if (dice() % 64 == 0) std::this_thread::yield();
                if (dice() % 8 != 0 || !calendar.take(hand, node)) return false;
                ++times_taken[node.entry().key.count];
                return ended = dice() % 2 == 0;
            });
            missed += ended ? 0 : 1;
            if (n % per_round == 0) hand.reclaim(), round_ends.arrive_and_wait();
        }
    };
    {
        std::vector<std::jthread> running;
        for (std::uint64_t thread = 0; thread < threads; ++thread) running.emplace_back(work, thread);
    }
    for (const Calendar::Entry& left : calendar.take_all()) {
        if (left.key.time != 9) ++times_taken[left.key.count];
    }
    EXPECT_EQ(missed, 0);
    EXPECT_EQ(std::ranges::count_if(times_taken, [](const auto& times) { return times != 1; }), 0);
}

}  // namespace
}  // namespace tidemark::kernel
