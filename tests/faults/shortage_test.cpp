// Disks, descriptors and readers that run out, and a device that is overwritten.
#include <thread>

#include "ledger.h"

namespace tidemark::test {
namespace {

TEST_F(SmallDisk, ThatFillsUpKeepsWholeCalls) {
    const std::string script = R"(mkdir disk; mount -t tmpfs -o size=400k none disk; cd disk; "$@" >out; status=$?
                                  cat out; cp journal ..; exit $status)";
    for (const unsigned threads : {1, 2}) {
        const Outcome outcome = run(with_own_mounts(ledger(for_ever).on_threads(threads), script));
        EXPECT_TRUE(refused(outcome, 1, {"cannot write to", "No space left"}));
        EXPECT_GT(outcome.out.size() + outcome.files.at("journal").size(), 380 << 10);
        EXPECT_TRUE(is_prefix(outcome, ledger(for_ever), Cut::between_calls));
    }
}

TEST_F(SmallDisk, ForSharedMemoryDoesNoHarmEvenWhenItIsFull) {
    const std::string script =
        R"(mount -t tmpfs -o size=64k none /dev/shm; head -c 64k /dev/zero >/dev/shm/full; "$@")";
    const Outcome expected = run(ledger("300").sequential());
    EXPECT_TRUE(same_despite_rollbacks(expected, run(with_own_mounts(ledger("300").on_threads(3), script))));
    EXPECT_TRUE(same_despite_rollbacks(expected, run(with_own_mounts(on_ranks(ledger("300"), 2), script))));
}

TEST_F(SmallDisk, ForTheSpoolFailsARunWhoseCollectorNeverComes) {
    const Folder folder;
    const Command model = ledger("1000")
                              .on_threads(2)
                              .with("TIDEMARK_FORWARD", "ipc://" + (folder / "nobody").string())
                              .with("TIDEMARK_FORWARD_WAIT", "0")
                              .with("TIDEMARK_SPOOL", "disk");
    const Outcome outcome = run(with_own_mounts(model, R"(mkdir disk; mount -t tmpfs -o size=64k none disk; "$@")"));
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err,
                testing::ContainsRegex("tidemark: cannot write to [^\n]*spool: No space left on device\n$"));
}

TEST(ClosedPipe, LeavesTheFilesWholeAndNoProcess) {
    Process model(ledger(for_ever).on_threads(2).in_shell(R"("$@" | head -n 5000; exit ${PIPESTATUS[0]})"));
    const Outcome outcome = remains_of(model);
    EXPECT_EQ(outcome.status, 128 + SIGPIPE);
    EXPECT_EQ(outcome.err, "");
    EXPECT_TRUE(is_prefix(outcome, ledger(for_ever), Cut::between_calls));
}

TEST(OpenFiles, TenThousandWorkUnderTheUsualSoftLimit) {
    if (run({{"bash", "-c", "ulimit -Sn 10100"}}).status != 0) GTEST_SKIP() << "the hard limit on open files is lower";
    const std::string script = R"(ulimit -Sn 1024; "$@" && cat lp-* | cksum; ls | wc -l; rm lp-*)";
    const Outcome expected = run(ledger("3", "files", 10'000).sequential().in_shell(script));
    ASSERT_THAT(expected.out, testing::EndsWith("\n10001\n"));
    for (const std::string kind : {"files", "late-files"})
        EXPECT_TRUE(same_despite_rollbacks(expected, run(ledger("3", kind, 10'000).on_threads(2).in_shell(script))));
}

TEST(OpenFiles, PastTheHardLimitEndTheRunWithOneLine) {
    const Command model = ledger("50", "late-files", 200);
    const Outcome outcome = run(model.on_threads(2).in_shell(R"(ulimit -n 100; "$@")"));
    EXPECT_TRUE(refused(outcome, 1, {"Too many open files"}));
    EXPECT_TRUE(is_prefix(outcome, model));
}

bool is_asleep(pid_t process) {
    return std::ranges::all_of(
        fs::directory_iterator("/proc/" + std::to_string(process) + "/task"),
        [](const fs::path& thread) { return read_file(thread / "stat").find(") S ") != std::string::npos; });
}

TEST(StalledReader, HoldsTheRunInLittleMemoryAndThenGetsEveryByte) {
    const Command wordy = ledger("130", "long", 100'000);  // about 400 MB
    const Folder folder;
    const std::string gate = folder / "gate";
    Process model(wordy.on_threads(2)
                      .with("GATE", gate)
                      .in_shell(R"("$@" | (head -c 1; until [ -e "$GATE" ]; do sleep 0.02; done; cksum))"));
    ASSERT_TRUE(has_written(model, 1));
    const pid_t kernel = model.family("ledger").at(0);
    const pid_t daemon = daemon_of(model);
    unsigned looks = 0;
    ASSERT_TRUE(eventually([&] { return (looks = is_asleep(kernel) && is_asleep(daemon) ? looks + 1 : 0) == 10; }));
    EXPECT_LT(peak_memory(kernel) + peak_memory(daemon), 256 << 20);
    write_file(gate, "");
    EXPECT_TRUE(
        same_despite_rollbacks(run(wordy.sequential().in_shell(R"("$@" | (head -c 1; cksum))")), finish(model)));
}

TEST(OverwrittenDevice, FailsTheRunWithOneLineAndNoWrongByte) {
    for (const unsigned how : {0, 1, 2, 3}) {
        for (const unsigned threads : {1, 2}) {
            Process model(ledger(for_ever, "scribble", how).on_threads(threads));
            const Outcome outcome = remains_of(model);
            EXPECT_TRUE(refused(outcome, 1, {"damaged"})) << how << ' ' << threads;
            EXPECT_TRUE(is_prefix(outcome, ledger(for_ever), Cut::anywhere)) << how << ' ' << threads;
        }
    }
}

}  // namespace
}  // namespace tidemark::test
