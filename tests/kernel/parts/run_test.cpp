#include <gtest/gtest.h>

#include "kernel/run/cores.h"

namespace tidemark::kernel {
namespace {

TEST(Cores, InAQuotaAreRoundedUp) {
    EXPECT_EQ(cores_in_quota("200000 100000"), 2);
    EXPECT_EQ(cores_in_quota("150000 100000\n"), 2);
    EXPECT_EQ(cores_in_quota("1000 100000"), 1);
}

TEST(Cores, AreNotLimitedWithoutAQuota) {
    EXPECT_FALSE(cores_in_quota("max 100000"));
    EXPECT_FALSE(cores_in_quota(""));
}

}  // namespace
}  // namespace tidemark::kernel
