#include <gtest/gtest.h>

#include <functional>

#include "kernel/tuning/tuner.h"

namespace tidemark::kernel {
namespace {

// Runs the tuner for 100 s, with events of this cost. Returns the share of the time that went to `configuration`.
double share_of(const Configuration& configuration, Tuner& tuner, double event_seconds,
                const std::function<double(Configuration)>& speed_up) {
    double spent = 0;
    for (double now = 0; now < 100;) {
        const double seconds = tuner.on_trial() ? tuner.trial_seconds() : 0.2;
        const double useful =
            seconds * (tuner.configuration().scheduler == &single_thread ? 1 : speed_up(tuner.configuration()));
        spent += tuner.configuration() == configuration ? seconds : 0;
        now += seconds;
        tuner.observe({seconds, static_cast<std::uint64_t>(useful / event_seconds), useful});
    }
    return spent / 100;
}

TEST(Tuner, StaysBoundWhileThatPays) {
    Tuner tuner({8, true, true});
    EXPECT_GT(share_of({&bound_scheduler, 8}, tuner, 1e-7,
                       [](Configuration configuration) { return 0.7 * configuration.threads; }),
              0.99);
}

TEST(Tuner, ThatBeginsOnOneThreadTakesMoreOnlyIfTheyPay) {
    for (const double gain : {0.5, 1.5}) {
        Tuner tuner({2, true, true});
        tuner.begin_on_one_thread();
        const double share = share_of({&single_thread, 1}, tuner, 1e-6, [=](Configuration) { return gain; });
        EXPECT_NEAR(share, gain < 1 ? 1 : 0, 0.03) << gain;
    }
}

TEST(Tuner, SharesLargeUnevenEvents) {
    Tuner tuner({4, true, true});
    const auto speed_up = [](Configuration configuration) {
        return configuration.threads * (configuration.scheduler == &shared_scheduler ? 0.9 : 0.5);
    };
    EXPECT_GT(share_of({&shared_scheduler, 4}, tuner, 1e-3, speed_up), 0.95);
}

TEST(Tuner, SharesEventsOfAFewMicrosecondsIfBindingWastesMoreThanTheQueueCosts) {
    Tuner tuner({2, true, true});
    const auto speed_up = [](Configuration configuration) {
        return configuration.scheduler == &shared_scheduler ? 1.7 : 1.3;
    };
    EXPECT_GT(share_of({&shared_scheduler, 2}, tuner, 6e-6, speed_up), 0.95);
}

TEST(Tuner, IsNotMisledByOneLuckyPeriodOfTheBestConfiguration) {
    Tuner tuner({2, true, true});
    const auto period = [](double speed_up) {
        return Period{0.01, static_cast<std::uint64_t>(speed_up * 1000), speed_up / 100};
    };
    for (const double speed_up : {1.1, 1.1, 1.1, 1.8}) tuner.observe(period(speed_up));
    ASSERT_EQ(tuner.configuration().scheduler, &shared_scheduler);
    tuner.observe(period(1.7));
    EXPECT_EQ(tuner.configuration().scheduler, &shared_scheduler);
}

TEST(Tuner, PutsOffSharingUntilTheRunCanRepayMovingItsEvents) {
    Tuner tuner({2, true, true});
    int seconds = 0;
    // A model that is spread over ranks is never tried on one thread.
    const Period period{.seconds = 1, .events = 130'000, .useful_seconds = 1.3, .pending = 990'000, .is_spread = true};
    for (; seconds < 100 && !tuner.on_trial(); ++seconds) tuner.observe(period);
    EXPECT_EQ(seconds, 20);
    EXPECT_EQ(tuner.configuration().scheduler, &shared_scheduler);
}

TEST(Tuner, TriesTheThreadsAgainAsSoonAsEventsGrow) {
    Tuner tuner({2, true, true});
    ASSERT_GT(share_of({&single_thread, 1}, tuner, 1e-7, [](Configuration) { return 0.5; }), 0.98);
    const auto tries_soon = [](Tuner copy, std::uint64_t events) {
        for (int period = 0; period < 3 && !copy.on_trial(); ++period) copy.observe({0.2, events, 0.2});
        return copy.on_trial();
    };
    EXPECT_FALSE(tries_soon(tuner, 2'000'000));
    EXPECT_TRUE(tries_soon(tuner, 200'000));
}

TEST(Tuner, ParksThreadsThatDoNotPay) {
    Tuner tuner({32, true, true});
    const auto speed_up = [](Configuration configuration) {
        return configuration.threads <= 8 ? 0.5 * configuration.threads : 32.0 / configuration.threads;
    };
    EXPECT_GT(share_of({&bound_scheduler, 8}, tuner, 1e-6, speed_up), 0.95);
}

TEST(Tuner, DropsToOneThreadAndComesBackWhenTheModelChanges) {
    Tuner tuner({2, true, true});
    EXPECT_GT(share_of({&single_thread, 1}, tuner, 1e-7, [](Configuration) { return 0.5; }), 0.98);
    EXPECT_GT(share_of({&bound_scheduler, 2}, tuner, 1e-7, [](Configuration) { return 1.8; }), 0.85);
}

TEST(Tuner, KeepsTheThreadsUnlessOneIsFaster) {
    Tuner level({2, true, true});
    EXPECT_GT(share_of({&bound_scheduler, 2}, level, 1e-7, [](Configuration) { return 0.99; }), 0.99);
    Tuner slower({2, true, true});
    EXPECT_GT(share_of({&single_thread, 1}, slower, 1e-7, [](Configuration) { return 0.9; }), 0.98);
}

// Workers that take 12 µs for an event of 4 µs seem to pay, and do not.
TEST(Tuner, FindsThatOneThreadIsFasterThanWorkersWhoseEventsAreSlow) {
    Tuner tuner({2, false, true});
    double on_one_thread = 0;
    for (double now = 0; now < 10;) {
        const double seconds = tuner.on_trial() ? tuner.trial_seconds() : 0.05;
        const bool is_single = tuner.configuration().scheduler == &single_thread;
        const double useful = seconds * (is_single ? 1 : 1.8);
        on_one_thread += is_single ? seconds : 0;
        now += seconds;
        tuner.observe({seconds, static_cast<std::uint64_t>(useful / (is_single ? 4e-6 : 12e-6)), useful});
    }
    EXPECT_GT(on_one_thread, 9);
}

TEST(Tuner, KeepsBusyThreadsThroughOneLuckyPeriodOfOneThread) {
    Tuner tuner({2, false, true});
    while (!tuner.on_trial()) tuner.observe({0.05, 30'000, 0.08});
    ASSERT_EQ(tuner.configuration().scheduler, &single_thread);
    for (const std::uint64_t events : {9000, 6500, 6500}) tuner.observe({0.01, events, 0.01});
    EXPECT_FALSE(tuner.on_trial());
    EXPECT_EQ(tuner.configuration().scheduler, &bound_scheduler);
}

TEST(Tuner, TakesWindowsOnlyWhereTheDelaysAllowThem) {
    const auto speed_up = [](Configuration configuration) {
        return configuration.scheduler == &windowed_scheduler ? 1.6 : 1.2;
    };
    for (const double efficiency : {0.9, 0.2}) {
        Tuner tuner({2, true, true});
        tuner.foresee({.lookahead = 0.1, .efficiency = efficiency});
        EXPECT_NEAR(share_of({&windowed_scheduler, 2}, tuner, 1e-7, speed_up), efficiency > 0.5 ? 1 : 0, 0.02);
    }
}

TEST(LookaheadGuess, PassesOverRareShortDelaysButNotCommonOnes) {
    const Period period{
        .seconds = 0.05, .events = 1'000'000, .useful_seconds = 0.07, .pending = 8192, .simulated_time = 130};
    const auto guess_with = [&](DelayBin short_ones) {
        return guess_lookahead(std::vector<DelayBin>{{0.1, 3000}, {0.125, 15'000}, {0.25, 100'000}, short_ones}, period,
                               8192, 2);
    };
    EXPECT_EQ(guess_with({0, 50}).lookahead, 0.1);
    EXPECT_GT(guess_with({0, 50}).efficiency, 0.7);
    EXPECT_LT(guess_with({0, 100'000}).efficiency, 0.5);
}

}  // namespace
}  // namespace tidemark::kernel
