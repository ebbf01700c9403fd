#include "stubs/client/core_pin.h"

#include <gmock/gmock.h>
#include <sys/wait.h>

#include <csignal>

namespace tidemark::stubs {
namespace {

std::vector<unsigned> cores_of(pid_t process) {
    cpu_set_t allowed{};
    sched_getaffinity(process, sizeof allowed, &allowed);
    std::vector<unsigned> cores;
    for (unsigned core = 0; core < CPU_SETSIZE; ++core) {
        if (CPU_ISSET(core, &allowed)) cores.push_back(core);
    }
    return cores;
}

void confine(pid_t process, const std::vector<unsigned>& cores) {
    cpu_set_t allowed{};
    for (const unsigned core : cores) CPU_SET(core, &allowed);
    ASSERT_EQ(sched_setaffinity(process, sizeof allowed, &allowed), 0);
}

// This thread is on the first core, and has a child that sleeps.
class Pinning : public testing::Test {
protected:
    void SetUp() override {
        if (cores.size() < 2) GTEST_SKIP() << "it takes two cores";
        child = fork();
        if (child == 0) _exit(pause());
        ASSERT_GT(child, 0);
        confine(0, {cores[0]});
    }
    void TearDown() override {
        confine(0, cores);
        if (child > 0 && kill(child, SIGKILL) == 0) waitpid(child, nullptr, 0);
    }

    const std::vector<unsigned> cores = cores_of(0);
    pid_t child = 0;
};

TEST_F(Pinning, ConfinesAProcessToThisCoreWhileItLasts) {
    {
        const CorePin pin(child);
        EXPECT_THAT(cores_of(child), testing::ElementsAre(cores[0]));
    }
    EXPECT_EQ(cores_of(child), cores);
}

TEST_F(Pinning, LeavesAProcessThatMayNotUseThisCoreAlone) {
    confine(child, {cores[1]});
    const CorePin pin(child);
    EXPECT_THAT(cores_of(child), testing::ElementsAre(cores[1]));
}

}  // namespace
}  // namespace tidemark::stubs
