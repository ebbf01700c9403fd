#include "shm/offers.h"

#include <gtest/gtest.h>

#include <cmath>

#include "shm/device.h"

namespace tidemark::test {
namespace {

using namespace std::chrono_literals;

TEST(Offers, AreTakenOnceInASleepAndOnlyWhenTheDaemonIsNearlyDue) {
    const shm::Device kernels;
    const shm::Device daemons(Descriptor(dup(kernels.descriptor())));
    EXPECT_FALSE(kernels.offers().make(0.002));
    daemons.offers().open_at(shm::Offers::Clock::now() + 1h, 0);
    EXPECT_FALSE(kernels.offers().make(0.002));
    EXPECT_EQ(daemons.offers().close(), 0us);

    daemons.offers().open_at(shm::Offers::Clock::now(), 7);
    EXPECT_TRUE(kernels.offers().make(0.002));
    EXPECT_FALSE(kernels.offers().make(0.003));
    EXPECT_EQ(kernels.offers().daemons_core(), 7);
    EXPECT_EQ(daemons.offers().close(), 2ms);
    EXPECT_EQ(daemons.offers().close(), 0us);
}

TEST(Offers, BoundAnySlack) {
    const shm::Device device;
    const auto taken_as = [&](double seconds) {
        device.offers().open_at(shm::Offers::Clock::now(), 0);
        device.offers().make(seconds);
        return device.offers().close();
    };
    EXPECT_EQ(taken_as(HUGE_VAL), 1s);
    EXPECT_EQ(taken_as(-1), 0us);
    EXPECT_EQ(taken_as(std::nan("")), 0us);
}

}  // namespace
}  // namespace tidemark::test
