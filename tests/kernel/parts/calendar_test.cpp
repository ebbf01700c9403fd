#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>
#include <thread>

#include "kernel/gvt/reduction.h"
#include "kernel/schedulers/shared_calendar.h"

namespace tidemark::kernel {
namespace {

using Calendar = SharedCalendar;

std::optional<Key> take_lowest(Calendar& calendar, Calendar::ThreadState& thread_state) {
    std::optional<Key> key;
    calendar.search(thread_state, 0, [&](Calendar::Node& node) {
        if (calendar.take(thread_state, node)) key = node.entry().key;
        return key.has_value();
    });
    return key;
}

TEST(SharedCalendar, GivesKeysInOrderWhateverItWasLaidOutFor) {
    for (const double scale : {1e-300, 1e-3, 1.0, 1e6, 1e300}) {
        std::mt19937_64 dice(7);
        Calendar calendar;
        Calendar::ThreadState thread_state;
        std::vector<Key> keys{{.time = 1}, {.time = 2}, {.time = 3}};
        calendar.fill({{keys[0]}, {keys[1]}, {keys[2]}});
        for (std::uint64_t count = 1; count < 300; ++count) {
            keys.push_back({.time = static_cast<double>(dice() % 100) * scale, .count = dice()});
            calendar.add(thread_state, {keys.back()});
        }
        std::ranges::sort(keys);
        for (const Key& key : keys) ASSERT_EQ(take_lowest(calendar, thread_state), key) << scale;
        EXPECT_FALSE(take_lowest(calendar, thread_state));
    }
}

TEST(SharedCalendar, TakesFewStepsForEachOfManyTiedEvents) {
    constexpr std::uint64_t events = 100'000;
    std::mt19937_64 dice(7);
    Calendar calendar;
    Calendar::ThreadState thread_state;
    for (std::uint64_t event = 0; event < events; ++event) calendar.add(thread_state, {{.count = dice() >> 16}});
    Key last;
    for (std::uint64_t event = 0; event < events; ++event) {
        const Key key = take_lowest(calendar, thread_state).value();
        ASSERT_LE(std::exchange(last, key), key);
    }
    EXPECT_LT(thread_state.steps(), 60 * events);
}

TEST(SharedCalendar, ReusesTheMemoryOfTakenNodes) {
    Calendar calendar;
    Calendar::ThreadState thread_state;
    std::set<const void*> nodes;
    std::vector<std::unique_ptr<std::array<char, 80>>> others;  // They would get what went back to the C library.
    for (int event = 0; event < 1000; ++event) {
        calendar.add(thread_state, {});
        calendar.search(thread_state, 0, [&](Calendar::Node& node) {
            nodes.insert(&node);
            return calendar.take(thread_state, node);
        });
        thread_state.reclaim();
        others.push_back(std::make_unique<std::array<char, 80>>());
    }
    EXPECT_LT(nodes.size(), 20);
}

TEST(SharedCalendar, KeepsANodeForAThreadThatSleepsInASearchAfterItsReport) {
    Calendar calendar;
    Calendar::ThreadState sleeper;
    Calendar::ThreadState other;
    GvtReduction reduction(2);
    calendar.fill({{{.time = 1}}});
    reduction.post(1, 1, {});
    reduction.post(0, 1, {});
    reduction.post(0, 2, {});
    calendar.search(sleeper, 0, [&](Calendar::Node& node) {
        EXPECT_TRUE(take_lowest(calendar, other));
        std::uint64_t round = 1;
        while (reduction.collect(round)) other.reclaim(), reduction.post(1, ++round, {});
        EXPECT_EQ(round, 3);
        calendar.add(other, {{.time = 2}});  // It would get the node's memory.
        EXPECT_EQ(node.entry().key.time, 1);
        return true;
    });
}

// Few buckets and few times, so that the threads meet in the same lists. Nodes are freed by GVT rounds.
TEST(SharedCalendar, NeitherLosesNorRepeatsAnEntryUnderContention) {
    constexpr std::uint64_t threads = 4;
    constexpr std::uint64_t per_thread = 40000;
    Calendar calendar;
    calendar.fill({{{.time = 9}}});  // a beacon, which no search may miss
    std::vector<std::atomic<int>> times_taken(threads * per_thread);
    std::atomic<int> missed = 0;
    GvtReduction reduction(threads);
    std::vector<Calendar::ThreadState> hands(threads);
    const auto work = [&](std::uint64_t thread) {
        std::mt19937_64 dice(thread);
        Calendar::ThreadState& thread_state = hands[thread];
        reduction.post(thread, 1, {});
        for (std::uint64_t n = 0, round = 1; n < per_thread; ++n) {
            calendar.add(thread_state, {{.time = static_cast<double>(dice() % 3), .count = n * threads + thread}});
            bool ended = false;
            calendar.search(thread_state, 0, [&](Calendar::Node& node) {
                if (node.entry().key.time == 9) return ended = true;
                if (dice() % 64 == 0) std::this_thread::yield();
                if (dice() % 8 != 0 || !calendar.take(thread_state, node)) return false;
                ++times_taken[node.entry().key.count];
                return ended = dice() % 2 == 0;
            });
            missed += ended ? 0 : 1;
            if (reduction.collect(round)) thread_state.reclaim(), reduction.post(thread, ++round, {});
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
