#include <gtest/gtest.h>

#include <functional>

#include "kernel/schedulers/steering/pilot.h"

namespace tidemark::kernel {
namespace {

// Flies for 100 s, with events of this cost. Returns the share of the time that went to `way`.
double share_of(const Way& way, Pilot& pilot, double event_seconds, const std::function<double(Way)>& speed_up) {
    double spent = 0;
    for (double now = 0; now < 100;) {
        const double seconds = pilot.on_trial() ? pilot.trial_seconds() : 0.2;
        const double useful = seconds * (pilot.way().scheduler == &single_thread ? 1 : speed_up(pilot.way()));
        spent += pilot.way() == way ? seconds : 0;
        now += seconds;
        pilot.observe({seconds, static_cast<std::uint64_t>(useful / event_seconds), useful});
    }
    return spent / 100;
}

TEST(Pilot, StaysBoundWhileThatPays) {
    Pilot pilot({8, true, true});
    EXPECT_GT(share_of({&bound_scheduler, 8}, pilot, 1e-7, [](Way way) { return 0.7 * way.threads; }), 0.99);
}

TEST(Pilot, SharesLargeUnevenEvents) {
    Pilot pilot({4, true, true});
    const auto speed_up = [](Way way) { return way.threads * (way.scheduler == &shared_scheduler ? 0.9 : 0.5); };
    EXPECT_GT(share_of({&shared_scheduler, 4}, pilot, 1e-3, speed_up), 0.95);
}

TEST(Pilot, SharesEventsOfAFewMicrosecondsIfBindingWastesMoreThanTheQueueCosts) {
    Pilot pilot({2, true, true});
    const auto speed_up = [](Way way) { return way.scheduler == &shared_scheduler ? 1.7 : 1.3; };
    EXPECT_GT(share_of({&shared_scheduler, 2}, pilot, 6e-6, speed_up), 0.95);
}

TEST(Pilot, IsNotMisledByOneLuckyLapOfTheLeader) {
    Pilot pilot({2, true, true});
    const auto lap = [](double speed_up) {
        return Lap{0.01, static_cast<std::uint64_t>(speed_up * 1000), speed_up / 100};
    };
    for (const double speed_up : {1.1, 1.1, 1.1, 1.8}) pilot.observe(lap(speed_up));
    ASSERT_EQ(pilot.way().scheduler, &shared_scheduler);
    pilot.observe(lap(1.7));
    EXPECT_EQ(pilot.way().scheduler, &shared_scheduler);
}

TEST(Pilot, PutsOffSharingUntilTheRunCanRepayMovingItsEvents) {
    Pilot pilot({2, true, true});
    int seconds = 0;
    for (; seconds < 100 && !pilot.on_trial(); ++seconds)
        pilot.observe({.seconds = 1, .events = 130'000, .useful_seconds = 1.3, .pending = 990'000});
    EXPECT_EQ(seconds, 20);
    EXPECT_EQ(pilot.way().scheduler, &shared_scheduler);
}

TEST(Pilot, TriesTheThreadsAgainAsSoonAsEventsGrow) {
    Pilot pilot({2, true, true});
    ASSERT_GT(share_of({&single_thread, 1}, pilot, 1e-7, [](Way) { return 0.5; }), 0.98);
    const auto tries_soon = [](Pilot copy, std::uint64_t events) {
        for (int lap = 0; lap < 3 && !copy.on_trial(); ++lap) copy.observe({0.2, events, 0.2});
        return copy.on_trial();
    };
    EXPECT_FALSE(tries_soon(pilot, 2'000'000));
    EXPECT_TRUE(tries_soon(pilot, 200'000));
}

TEST(Pilot, ParksThreadsThatDoNotPay) {
    Pilot pilot({32, true, true});
    const auto speed_up = [](Way way) { return way.threads <= 8 ? 0.5 * way.threads : 32.0 / way.threads; };
    EXPECT_GT(share_of({&bound_scheduler, 8}, pilot, 1e-6, speed_up), 0.95);
}

TEST(Pilot, DropsToOneThreadAndComesBackWhenTheModelChanges) {
    Pilot pilot({2, true, true});
    EXPECT_GT(share_of({&single_thread, 1}, pilot, 1e-7, [](Way) { return 0.5; }), 0.98);
    EXPECT_GT(share_of({&bound_scheduler, 2}, pilot, 1e-7, [](Way) { return 1.8; }), 0.85);
}

TEST(Pilot, KeepsTheThreadsUnlessOneIsClearlyFaster) {
    Pilot pilot({2, true, true});
    EXPECT_GT(share_of({&bound_scheduler, 2}, pilot, 1e-7, [](Way) { return 0.95; }), 0.99);
}

}  // namespace
}  // namespace tidemark::kernel
