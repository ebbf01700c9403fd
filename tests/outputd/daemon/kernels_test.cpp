// Several kernels on one node.
#include <csignal>

#include "toy_run.h"

namespace tidemark::test {

using testing::HasSubstr;

TEST(OneKernel, ItsDaemonLoadsNoNetworkLibraryAndEndsWithIt) {
    ToyRun toy(1, {{"ENGINE_HOLD", "50"}});
    Process& kernel = toy.start(0);
    ASSERT_TRUE(eventually([&] { return kernel.out() == before_step(toy.sequential(), 51); }));
    const auto daemons = daemons_of(toy.kernel(0));
    ASSERT_EQ(daemons.size(), 1);
    EXPECT_THAT(read_file(daemons[0] / "maps"),
                testing::AllOf(HasSubstr("libc.so"), Not(HasSubstr("libzmq")), Not(HasSubstr("libsystemd"))));
    toy.release();
    EXPECT_TRUE(toy.matches_sequential());
    EXPECT_TRUE(daemons_of(toy.kernel(0)).empty());
}

TEST(OneKernel, ALimitOnTheSizeOfFilesOnlyKeepsItsLanesSmall) {
    ToyRun toy(1, {{"ENGINE_STEPS", "20000"}});
    const std::string script = R"((ulimit -f 200; "$@") 2>/dev/null | cksum)";
    EXPECT_EQ(run(toy.kernel(0).in_shell(script)).out,
              run(toy.kernel(0).with("ENGINE_COUNT", "0").in_shell(script)).out);
    EXPECT_GT(toy.committed_and_cancelled().first, 100'000);
}

TEST(Kernels, ThatNameOneRunShareADaemonWhicheverComesFirst) {
    for (const auto& order : std::vector<std::vector<unsigned>>{{0, 1, 2}, {2, 1, 0}, {1, 0, 2}}) {
        ToyRun toy(3, {{"ENGINE_HOLD", "20"}});
        toy.named();
        for (const unsigned index : order) {
            toy.start(index);
            ASSERT_TRUE(toy.holds(index));
        }
        EXPECT_EQ(daemons_of(toy.kernel(0)).size(), 1);
        EXPECT_TRUE(eventually([&] { return toy[0].out() == before_step(toy.sequential(), 21); }));
        toy.release();
        EXPECT_TRUE(toy.matches_sequential());
        EXPECT_TRUE(eventually([&] { return daemons_of(toy.kernel(0)).empty(); }));
        EXPECT_FALSE(shm::connect_to(shm::rendezvous_address("run " + toy.kernel(0).variables.at("ENGINE_RUN"))));
    }
}

TEST(Kernels, ThatStartTogetherMeetAgainForEachRunOfTheSameName) {
    ToyRun toy(6, {{"ENGINE_RUNS", "12"}, {"ENGINE_STEPS", "20"}, {"ENGINE_LOG", "log"}});
    toy.named().start_all();
    EXPECT_TRUE(toy.matches_sequential());
}

TEST(Kernels, ThatAreInvitedWriteKernelZerosFileAroundEventsThatRunAlone) {
    ToyRun toy(4, {{"ENGINE_STAGES", "5"}, {"ENGINE_RUNS", "2"}, {"ENGINE_LOG", "log"}, {"ENGINE_STEPS", "500"}});
    toy.start_all();
    EXPECT_TRUE(toy.matches_sequential());
}

TEST(Kernels, ThatPrintNothingDoNotHoldTheOthersBack) {
    for (const std::string quiet : {"0", "1"}) {
        ToyRun toy(3, {{"ENGINE_QUIET", quiet}, {"ENGINE_HOLD", "50"}});
        toy.start_all();
        EXPECT_TRUE(eventually([&] { return toy[0].out().find("time 49,") != std::string::npos; }));
        toy.release();
        EXPECT_TRUE(toy.matches_sequential());
    }
}

TEST(Kernels, AreAllCountedOnKernelZero) {
    ToyRun one(1, {});
    ToyRun three(3, {});
    one.start_all();
    three.start_all();
    ASSERT_TRUE(one.matches_sequential());
    ASSERT_TRUE(three.matches_sequential());
    EXPECT_EQ(three.committed_and_cancelled(), one.committed_and_cancelled());
}

TEST(Kernels, DoNotKeepKernelZeroFromExitingInAnEvent) {
    ToyRun toy(2, {{"ENGINE_STAGES", "2"}, {"ENGINE_EXIT", "3"}});
    toy.start_all();
    EXPECT_TRUE(same(toy.sequential(), toy.outcome_of(0)));
    EXPECT_EQ(toy[0].wait(), 3);
}

TEST(Kernels, WhenOneIsKilledWhatAllCommittedIsWrittenAndTheOthersFail) {
    for (const unsigned victim : {0U, 2U}) {
        ToyRun toy(3, {{"ENGINE_HOLD", "70"}});
        toy.start_all();
        for (const unsigned index : {0U, 1U, 2U}) ASSERT_TRUE(toy.holds(index));
        kill(-toy[victim].id(), SIGKILL);
        ASSERT_TRUE(eventually([&] { return daemons_of(toy.kernel(0)).empty(); }));
        toy.release();
        EXPECT_TRUE(refused(toy.outcome_of(1), 1, {"kernel " + std::to_string(victim) + " ended before the run did"}));
        EXPECT_NE(toy[0].wait(), 0);
        EXPECT_EQ(toy[0].out(), before_step(toy.sequential(), 71));
    }
}

TEST(Kernels, WhenOneDiesAtFullSpeedTheOutputEndsAtItsLastCommit) {
    ToyRun toy(2, {{"ENGINE_HOLD", "150"}, {"ENGINE_QUIET", "0"}});
    toy.named().start(0);
    ASSERT_TRUE(toy.holds(0));
    toy.start(1, toy.kernel(1).with("ENGINE_DIE", "99")).wait();
    toy.release();
    EXPECT_EQ(toy[0].wait(), 1);
    EXPECT_EQ(toy[0].out(), before_step(toy.sequential(), 100));
    EXPECT_EQ(last_line(toy[0].err()), "tidemark: kernel 1 ended before the run did\n");
}

TEST(Kernels, AllFailWhenTheirDaemonIsKilled) {
    ToyRun toy(2, {{"ENGINE_HOLD", "10"}});
    toy.start_all();
    ASSERT_TRUE(toy.holds(0) && toy.holds(1));
    kill(std::stoi(daemons_of(toy.kernel(0)).at(0).filename()), SIGKILL);
    toy.release();
    EXPECT_TRUE(refused(toy.outcome_of(1), 1, {"tidemark-outputd ended early"}));
    EXPECT_EQ(toy[0].wait(), 1);
}

TEST(Kernels, OneThatNeverArrivesIsNamed) {
    ToyRun toy(2, {{"TIDEMARK_TIMEOUT", "0.2"}});
    toy.named().start(1);
    EXPECT_TRUE(refused(toy.outcome_of(1), 1, {"kernel 0 of 2 has not arrived", "TIDEMARK_TIMEOUT"}));
}

TEST(Kernels, OneThatDoesNotFitIsRefusedWithoutHarmToTheRun) {
    ToyRun toy(2, {{"ENGINE_HOLD", "10"}});
    toy.named().start(1);
    ASSERT_TRUE(toy.holds(1));
    EXPECT_TRUE(refused(run(toy.kernel(1)), 2, {"already has a kernel 1"}));
    EXPECT_TRUE(refused(run(toy.kernel(2).with("ENGINE_COUNT", "3")), 2, {"kernel 2 differs"}));
    EXPECT_TRUE(refused(run(toy.kernel(2)), 2, {"not valid"}));
    toy.release();
    toy.start(0);
    EXPECT_TRUE(toy.matches_sequential());
}

TEST(Kernels, ADamagedInvitationIsRefused) {
    const ToyRun toy(2, {});
    fs::create_symlink("tidemark1:7a", toy.kernel(1).variables.at("ENGINE_MAIL") + "/invitation0");
    EXPECT_TRUE(refused(run(toy.kernel(1)), 2, {"invitation is damaged"}));
}

TEST(Kernels, AClientOfAnotherVersionIsToldSo) {
    ToyRun toy(2, {{"ENGINE_HOLD", "10"}});
    toy.named().start(1);
    ASSERT_TRUE(toy.holds(1));
    const shm::Control control(
        shm::connect_to(shm::rendezvous_address("run " + toy.kernel(0).variables.at("ENGINE_RUN"))));
    control.send({shm::Signal::hello, {}, shm::format_version + 1});
    EXPECT_THAT(control.receive().value().text(), HasSubstr("this daemon reads format"));
}

TEST(Kernels, AnotherUserIsRefused) {
    if (geteuid() != 0) GTEST_SKIP() << "only root can be two users";
    ToyRun toy(2, {{"ENGINE_HOLD", "10"}});
    toy.named().start(1);
    ASSERT_TRUE(toy.holds(1));
    EXPECT_TRUE(refuses_another_user(shm::rendezvous_address("run " + toy.kernel(0).variables.at("ENGINE_RUN"))));
    toy.release();
    toy.start(0);
    EXPECT_TRUE(toy.matches_sequential());
}

}  // namespace tidemark::test
