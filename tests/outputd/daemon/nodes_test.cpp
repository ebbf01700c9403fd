// Kernels on two nodes, with no set-up.
#include <csignal>

#include "toy_run.h"
#include "two_nodes.h"

namespace tidemark::test {
namespace {

class AcrossNodes : public TwoNodes {
protected:
    // Kernels with even numbers are on the first node.
    void start(ToyRun& toy, unsigned count) const {
        for (unsigned i = 0; i < count; ++i) toy.start(i, on(i % 2, toy.kernel(i).with("ENGINE_NODES", "1")));
    }
};

TEST_F(AcrossNodes, StdoutStderrFilesAndCountsAreThoseOfOneKernel) {
    const Variables model{
        {"ENGINE_STAGES", "4"}, {"ENGINE_RUNS", "2"}, {"ENGINE_LOG", "log"}, {"ENGINE_STEPS", "3000"}};
    ToyRun one(1, model);
    ToyRun four(4, model);
    one.start_all();
    start(four, 4);
    ASSERT_TRUE(one.matches_sequential());
    ASSERT_TRUE(four.matches_sequential());
    EXPECT_EQ(four.committed_and_cancelled(), one.committed_and_cancelled());
    EXPECT_TRUE(eventually([&] { return daemons_of(four.kernel(0)).empty(); }));
}

TEST_F(AcrossNodes, EachNodeHasOneDaemonAndOutputOutlivesACutCable) {
    // An address that the other node has no route to comes first.
    configure(0, "link add aside type veth peer name beside");
    configure(0, "address add 10.78.0.1/24 dev aside");
    configure(0, "link set aside up");
    ToyRun toy(4, {{"ENGINE_HOLD", "50"}});
    start(toy, 4);
    ASSERT_TRUE(eventually([&] { return toy[0].out() == before_step(toy.sequential(), 51); }));
    EXPECT_EQ(daemons_of(toy.kernel(0)).size(), 2);
    configure(1, "link set cable down");
    toy.release();
    EXPECT_TRUE(eventually([&] { return has_bytes_in_transit(1); }));
    configure(1, "link set cable up");
    EXPECT_TRUE(toy.matches_sequential());
}

TEST_F(AcrossNodes, AKernelThatIsKilledOnEitherFailsTheOthersOnBoth) {
    for (const unsigned victim : {2U, 3U}) {
        ToyRun toy(4, {{"ENGINE_HOLD", "70"}});
        start(toy, 4);
        for (const unsigned index : {0U, 1U, 2U, 3U}) ASSERT_TRUE(toy.holds(index));
        kill(toy[victim].id(), SIGKILL);
        ASSERT_TRUE(eventually([&] { return daemons_of(toy.kernel(0)).empty(); }));
        toy.release();
        const std::string cause = "kernel " + std::to_string(victim) + " ended before the run did";
        EXPECT_TRUE(refused(toy.outcome_of(1), 1, {cause}));
        EXPECT_EQ(toy[0].wait(), 1);
        EXPECT_EQ(last_line(toy[0].err()), "tidemark: " + cause + "\n");
        EXPECT_EQ(toy[0].out(), before_step(toy.sequential(), 71));
    }
}

TEST_F(AcrossNodes, AKilledHubIsNoticedWithoutWaitingForTheTimeout) {
    ToyRun toy(2, {{"ENGINE_HOLD", "70"}, {"TIDEMARK_TIMEOUT", "1000"}});
    start(toy, 2);
    ASSERT_TRUE(toy.holds(0) && toy.holds(1));
    const fs::path root_node = read_symlink(fs::path("/proc") / std::to_string(toy[0].id()) / "ns/net");
    const auto daemons = daemons_of(toy.kernel(0));
    const auto root =
        std::ranges::find(daemons, root_node, [](const fs::path& one) { return read_symlink(one / "ns/net"); });
    ASSERT_NE(root, daemons.end());
    kill(std::stoi(root->filename()), SIGKILL);
    ASSERT_TRUE(eventually([&] { return toy[1].ended(); }));
    EXPECT_TRUE(refused(toy.outcome_of(1), 1, {"the daemon of kernel 0", "has ended"}));
    EXPECT_EQ(toy[0].wait(), 1);
}

TEST_F(AcrossNodes, AnInvitationForOneNodeIsRefusedOnAnother) {
    ToyRun toy(2, {});
    for (const unsigned index : {0U, 1U}) toy.start(index, on(index, toy.kernel(index)));
    EXPECT_TRUE(refused(toy.outcome_of(1), 2, {"on another node"}));
}

TEST_F(AcrossNodes, TheChosenInterfaceIsTheOnlyOneOffered) {
    ToyRun cable(2, {{"TIDEMARK_INTERFACE", "cable"}});
    start(cable, 2);
    EXPECT_TRUE(cable.matches_sequential());
    ToyRun loopback(2, {{"TIDEMARK_INTERFACE", "127.0.0.1"}, {"TIDEMARK_TIMEOUT", "1"}});
    start(loopback, 2);
    EXPECT_TRUE(refused(loopback.outcome_of(1), 2, {"the daemon of kernel 0", "TIDEMARK_INTERFACE"}));
}

}  // namespace
}  // namespace tidemark::test
