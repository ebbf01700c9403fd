#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <map>
#include <random>
#include <thread>

#include "kernel/events/pending_set.h"
#include "kernel/execution/allocation.h"
#include "kernel/memory/region.h"
#include "kernel/network/mailbox.h"

namespace tidemark::kernel {
namespace {

TEST(Key, OrdersByTimeThenDepthReceiverSenderAndCount) {
    const std::vector<Key> keys = {{1, 9, LpId{9}, LpId{9}, 9},
                                   {2, 0, LpId{9}, LpId{9}, 9},
                                   {2, 1, LpId{0}, LpId{9}, 9},
                                   {2, 1, LpId{1}, LpId{0}, 9},
                                   {2, 1, LpId{1}, LpId{1}, 0},
                                   {2, 1, LpId{1}, LpId{1}, 1},
                                   Key::never()};
    EXPECT_EQ(std::ranges::adjacent_find(keys, std::greater_equal{}), keys.end());
}

using NextTime = std::function<double(double now, double uniform)>;

// Pushes, cancels and pops at random, beside a std::map.
void hold_against_a_map(const NextTime& next_time, unsigned seed) {
    std::mt19937_64 random(seed);
    const auto uniform = [&] { return std::generate_canonical<double, 53>(random); };
    Pool pool;
    PendingSet set(pool);
    std::map<Key, Event*> expected;
    const std::size_t usual_size = std::size_t{3} << (3 * (seed % 4));
    double now = 0;
    for (std::uint64_t count = 0; count < 20'000 || !expected.empty(); ++count) {
        const Key key{next_time(now, uniform()), 0, LpId{static_cast<std::uint32_t>(random() % 4)}, {}, count};
        if (count < 20'000 && random() % (2 * usual_size) >= expected.size()) {
            set.push(expected[key] = Event::make(pool, key, {}));
        } else if (const auto doomed = expected.lower_bound(key); doomed != expected.end() && random() % 4 == 0) {
            doomed->second->cancelled = true;
            expected.erase(doomed);
            set.note_cancelled();
        } else {
            Event* event = set.peek();
            ASSERT_EQ(event, expected.begin()->second) << "seed " << seed;
            set.pop();
            now = event->key.time;
            event->release(pool);
            expected.erase(expected.begin());
        }
    }
    EXPECT_EQ(set.peek(), nullptr);
}

TEST(PendingSet, KeepsNoCancelledEventThroughARemoval) {
    Pool pool;
    PendingSet pending(pool);
    pending.add({.time = 1}, {});
    pending.add({.time = 2}, {})->cancelled = true;
    pending.remove_if([](const Event&) { return false; });
    EXPECT_EQ(pending.size(), 1);
}

TEST(PendingSet, GivesTheLowestKeyForAnyPatternOfTimes) {
    const std::map<std::string, NextTime> patterns = {
        {"exponential", [](double now, double uniform) { return now - std::log1p(-uniform); }},
        {"all equal", [](double, double) { return 5; }},
        {"whole numbers", [](double now, double uniform) { return now + std::floor(3 * uniform); }},
        {"every magnitude", [](double, double uniform) { return std::pow(10, 620 * uniform - 320); }},
        {"stragglers", [](double now, double uniform) { return std::max(now + uniform - 0.3, 0.0); }},
        {"outliers", [](double now, double uniform) { return uniform < 0.01 ? 1e300 : now + uniform; }}};
    for (const auto& [name, pattern] : patterns) {
        SCOPED_TRACE(name);
        for (unsigned seed = 0; seed < 8; ++seed) hold_against_a_map(pattern, seed);
    }
}

TEST(PendingSet, OrdersThousandsOfTiesByEveryPartOfTheirKeys) {
    std::mt19937_64 random(1);
    Pool pool;
    PendingSet pending(pool);
    std::vector<Key> keys;
    for (std::uint64_t count = 0; count < 30'000; ++count) {
        const auto few_bits = [&] { return static_cast<std::uint32_t>(random() % 4 << random() % 30); };
        keys.push_back({static_cast<double>(random() % 3), few_bits(), LpId{few_bits()}, LpId{few_bits()}, count});
        pending.add(keys.back(), {});
    }
    std::ranges::sort(keys, std::less());
    for (const Key& key : keys) {
        ASSERT_TRUE(pending.peek()->key == key);
        pending.pop();
    }
}

TEST(PendingSet, DoesNotHoardCancelledEvents) {
    Pool pool;
    PendingSet set(pool);
    for (std::uint64_t count = 0; count < 100'000; ++count) {
        Event* event = Event::make(pool, {.time = 1e9, .count = count}, {});
        set.push(event);
        event->cancelled = true;
        set.note_cancelled();
    }
    EXPECT_LT(set.size(), 10'000);
}

TEST(Channel, CarriesFramesOfAnySizeBetweenThreadsInOrder) {
    constexpr std::size_t frames = 20'000;
    const auto size_of = [](std::size_t frame) { return frame % 5000 == 4999 ? 100'000 + frame : frame % 97; };
    Channel channel(256);
    const std::jthread sender([&] {
        for (std::size_t frame = 0; frame < frames; ++frame) {
            std::fill_n(channel.reserve(size_of(frame)), size_of(frame), static_cast<std::byte>(frame));
            if (frame % 7 == 0) channel.publish();
        }
        channel.publish();
    });
    for (std::size_t frame = 0; frame < frames; std::this_thread::yield()) {
        channel.drain([&](std::span<const std::byte> bytes) {
            EXPECT_EQ(bytes.size(), size_of(frame));
            EXPECT_EQ(std::ranges::count(bytes, static_cast<std::byte>(frame)), bytes.size());
            ++frame;
        });
    }
}

// A handler's timers look at the next event while its LP's heap is the running one.
TEST(PendingSet, KeepsNothingInTheRunningLpsHeap) {
    Region::open();
    Pool pool;
    PendingSet pending(pool);
    Heap heap{};
    running_heap = &heap;
    for (std::uint64_t i = 0; i < 1000; ++i) pending.add({.time = static_cast<double>(i % 97), .count = i}, {});
    while (pending.peek() != nullptr) pending.pop();
    running_heap = nullptr;
    EXPECT_EQ(heap.image_size(), 0);
}

TEST(Mailbox, CancelsAnEventAndNotItsTwinWithTheSameKey) {
    Channels channels(2);
    Mailbox sender(channels, {0, 2}, 0, 2);
    Mailbox receiver(channels, {0, 2}, 1, 2);
    const Key key{.time = 2};
    const Receipt first = sender.send(1, key, {1, 0, nullptr});
    sender.retract(first, {.time = 1});
    sender.send(1, key, {2, 0, nullptr});
    sender.flush();
    EXPECT_EQ(sender.take_earliest_sent().time, 1);

    Pool pool;
    std::vector<std::uint32_t> cancelled;
    receiver.receive([&](const Key& its_key, const Content& content) { return Event::make(pool, its_key, content); },
                     [&](const Event* event) { cancelled.push_back(event->type); });
    EXPECT_EQ(cancelled, std::vector<std::uint32_t>{1});
}

}  // namespace
}  // namespace tidemark::kernel
