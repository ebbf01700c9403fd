#include <gtest/gtest.h>

#include "common/control_groups.h"
#include "support/process.h"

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

std::optional<unsigned> cores_with(const std::map<std::string, std::string>& files) {
    const test::Folder root;
    for (const auto& [name, text] : files) {
        std::filesystem::create_directories((root / name).parent_path());
        test::write_file(root / name, text);
    }
    return cores_of_control_group(root.path());
}

TEST(Cores, AreLimitedByAControlGroupOfVersion1OrItsAncestor) {
    EXPECT_EQ(cores_with({{"proc/self/cgroup", "4:cpuset:/other\n3:cpu,cpuacct:/job/step\n0::/\n"},
                          {"sys/fs/cgroup/cpu/job/step/cpu.cfs_quota_us", "-1\n"},
                          {"sys/fs/cgroup/cpu/job/step/cpu.cfs_period_us", "100000\n"},
                          {"sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "250000\n"},
                          {"sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n"},
                          {"sys/fs/cgroup/cpu/other/cpu.cfs_quota_us", "100000\n"},
                          {"sys/fs/cgroup/cpu/other/cpu.cfs_period_us", "100000\n"}}),
              3);
}

TEST(Cores, AreLimitedByAControlGroupOfVersion2) {
    EXPECT_EQ(cores_with({{"proc/self/cgroup", "0::/job\n"}, {"sys/fs/cgroup/job/cpu.max", "200000 100000\n"}}), 2);
    EXPECT_FALSE(cores_with({{"proc/self/cgroup", "0::/job\n"}, {"sys/fs/cgroup/job/cpu.max", "max 100000\n"}}));
}

}  // namespace
}  // namespace tidemark::kernel
