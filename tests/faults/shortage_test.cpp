// Disks, descriptors and readers that run out, and a device that is overwritten.
#include "ledger.h"

namespace tidemark::test {
namespace {

TEST_F(SmallDisk, ThatFillsUpKeepsWholeCalls) {
    const std::string script = R"(mkdir disk; mount -t tmpfs -o size=400k none disk; cd disk; "$@" >out; status=$?
                                  cat out; cp journal ..; exit $status)";
    for (const auto& [name, way] : ways_to_run(ledger(for_ever))) {
        SCOPED_TRACE(name);
        Process model(with_own_mounts(way, script));
        const Outcome outcome = remains_of(model);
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

TEST_F(SmallDisk, ForTheSpoolFailsARunWhoseCollectorNeverComesAndKeepsAPrefix) {
    const Folder folder;
    const std::string endpoint = "ipc://" + (folder / "collector").string();
    const Command model = ledger("3000")
                              .on_threads(2)
                              .with("TIDEMARK_FORWARD", endpoint)
                              .with("TIDEMARK_RUN", "run")
                              .with("TIDEMARK_FORWARD_WAIT", "0")
                              .with("TIDEMARK_SPOOL", "disk");
    Process process(with_own_mounts(
        model, R"(mkdir disk; mount -t tmpfs -o size=1m none disk; "$@"; status=$?; cp -r disk kept; exit $status)"));
    const Outcome outcome = remains_of(process);
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, testing::ContainsRegex("tidemark: [^\n]*spool: No space left on device; [^\n]*"
                                                    "tidemark deliver [^\n]*disk/run[^\n]*\n$"));

    const Process collector({{built("bin/tidemark"), "collect", "--listen", endpoint, "--dir", folder / "runs"}});
    ASSERT_EQ(run({{built("bin/tidemark"), "deliver", process.folder() / "kept"}}).status, 0);
    Outcome stored;
    stored.out = read_file(folder / "runs/run/stdout");
    stored.files["journal"] = read_file(folder / "runs/run/files/journal");
    EXPECT_GT(stored.out.size(), 100'000);
    EXPECT_TRUE(is_prefix(stored, ledger(for_ever), Cut::anywhere));
    EXPECT_EQ(stored.out.back(), '\n');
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
    Process process(model.on_threads(2).in_shell(R"(ulimit -n 100; "$@")"));
    EXPECT_TRUE(ends_cleanly(process, model, 1, {"Too many open files"}));
}

TEST(StalledReader, HoldsTheRunInLittleMemoryAndThenGetsEveryByte) {
    const Command wordy = ledger("130", "long", 100'000);  // about 400 MB
    const Folder folder;
    const std::string gate = folder / "gate";
    Process model(with_stalled_reader(wordy.on_threads(2), gate, "cksum"));
    ASSERT_TRUE(has_written(model, 1));
    ASSERT_TRUE(comes_to_a_halt(model));
    EXPECT_LT(peak_memory(model.id()) + peak_memory(daemon_of(model)), 256 << 20);
    write_file(gate, "");
    const Outcome expected = run(wordy.sequential().in_shell(R"("$@" | (head -c 1; cksum))"));
    EXPECT_TRUE(same_despite_rollbacks(expected, remains_of(model)));
}

TEST(OverwrittenDevice, FailsTheRunWithOneLineAndNoWrongByte) {
    for (const unsigned how : {0, 1, 2, 3, 4}) {
        for (const unsigned threads : {1, 2}) {
            Process model(ledger(for_ever, "scribble", how).on_threads(threads));
            EXPECT_TRUE(ends_cleanly(model, ledger(for_ever), 1, {"damaged"}, Cut::anywhere)) << how << ' ' << threads;
        }
    }
}

}  // namespace
}  // namespace tidemark::test
