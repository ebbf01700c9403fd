// Runs that send their output to a real collector.
#include <csignal>

#include "toy_run.h"
#include "two_nodes.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

// Its socket is a file, which reaches into every network namespace.
class Monitor {
public:
    void start() {
        collector_.emplace(
            Command{{built("bin/tidemark"), "collect", "--listen", endpoint(), "--dir", folder_ / "runs"}});
        ASSERT_TRUE(eventually([&] { return !collector_->err().empty(); }));
    }
    void kill() { collector_.reset(); }

    std::string endpoint() const { return "ipc://" + (folder_ / "socket").string(); }
    // Kernels on one node meet by the name, so no other test may be using it.
    std::string name() const { return folder_.path().filename(); }
    fs::path spool() const { return folder_ / "spool"; }
    Variables variables(Variables more = {}) const {
        more.insert({{"TIDEMARK_FORWARD", endpoint()}, {"TIDEMARK_RUN", name()}, {"TIDEMARK_SPOOL", spool()}});
        return more;
    }

    std::string listing() const { return run({{built("bin/tidemark"), "runs", "--from", endpoint()}}).out; }
    std::string stdout_so_far() const { return read_file(folder_ / "runs" / name() / "stdout"); }

    // What it holds of the run once that has ended in `state`, with the status that the caller saw.
    Outcome stored(int status, const std::string& state = "finished") const {
        EXPECT_TRUE(eventually([&] { return listing().find("running") == std::string::npos; }));
        EXPECT_THAT(listing(), HasSubstr(state));
        Outcome outcome{status, stdout_so_far(), read_file(folder_ / "runs" / name() / "stderr"), {}, {}};
        std::error_code none;
        for (const auto& file : fs::directory_iterator(folder_ / "runs" / name() / "files", none)) {
            outcome.files[file.path().filename()] = read_file(file);
        }
        return outcome;
    }

private:
    Folder folder_;
    std::optional<Process> collector_;
};

Command files_model(const std::string& more = "") { return {{built("tests/outputd/files"), more}}; }

class Forwarded : public testing::Test {
protected:
    void SetUp() override { monitor.start(); }

    Command forwarded(Command command, unsigned threads = 2) const {
        command.variables.merge(monitor.variables());
        return command.on_threads(threads);
    }
    // The collector's copy, with the statistics of the run.
    Outcome stored_for(const Outcome& here, const std::string& state = "finished") const {
        Outcome stored = monitor.stored(here.status, state);
        stored.stats = here.stats;
        return stored;
    }

    Monitor monitor;
};

class ForwardedAcrossNodes : public TwoNodes {
protected:
    void start(ToyRun& toy, unsigned count) {
        monitor.start();
        for (unsigned i = 0; i < count; ++i) toy.start(i, on(i % 2, toy.kernel(i).with("ENGINE_NODES", "1")));
    }

    Monitor monitor;
    Variables busy{{"ENGINE_STAGES", "3"}, {"ENGINE_RUNS", "2"}, {"ENGINE_LOG", "log"}};
};

TEST_F(Forwarded, TheCollectorGetsEveryByteOfTheProcessAndOnlyStderrShowsHere) {
    const Outcome expected = run(files_model().sequential());
    const Outcome here = run(forwarded(files_model()));
    EXPECT_TRUE(same_despite_rollbacks(expected, stored_for(here)));
    EXPECT_EQ(here.out, "");
    EXPECT_EQ(here.err, expected.err);
    EXPECT_THAT(here.files, testing::ElementsAre(testing::Key("patched"), testing::Key("settings"),
                                                 testing::Pair("shared", "time lp\n")));
}

TEST_F(Forwarded, OneThreadWritesThroughPlainStdioAndStillReachesTheCollector) {
    EXPECT_TRUE(same(run(files_model().sequential()), stored_for(run(forwarded(files_model(), 1)))));
}

TEST_F(Forwarded, WithTeeBothPlacesGetEverythingAndFilesCanBePatchedAndReadBack) {
    const Outcome expected = run(files_model("seek and read").sequential());
    const Outcome here = run(forwarded(files_model("seek and read")).with("TIDEMARK_TEE", "1"));
    EXPECT_TRUE(same_despite_rollbacks(expected, here));
    EXPECT_TRUE(same(expected, stored_for(here)));
}

TEST(ForwardedRandomModels, MatchTheYardstickHereAndAtTheCollector) {
    for (const std::string seed : {"1", "2", "5"}) {
        Monitor monitor;
        monitor.start();
        const Outcome expected = run({{built("tests/programs/random-yardstick"), seed}});
        const Command model{{built("tests/programs/random"), seed}, monitor.variables({{"TIDEMARK_TEE", "1"}})};
        const Outcome here = run(model.on_threads(3));
        EXPECT_TRUE(same_despite_rollbacks(expected, here)) << seed;
        EXPECT_TRUE(same(expected, monitor.stored(here.status))) << seed;
    }
}

TEST_F(Forwarded, FlagsForwardWhatMainPrintsAroundTheRun) {
    const Command pcs{{built("bin/tidemark-pcs"), "--lps", "64", "--end", "200", "--print-share", "1"}};
    Command flagged = pcs.on_threads(3).in_shell(R"(stdbuf -oL "$@")");
    flagged.words.insert(flagged.words.end(), {"--forward", monitor.endpoint(), "--run", monitor.name()});
    const Outcome here = run(flagged);
    EXPECT_EQ(here.out, "");
    EXPECT_TRUE(same_despite_rollbacks(run(pcs.sequential()), stored_for(here)));
}

TEST_F(Forwarded, ARunWithNoNameIsNamedAfterItsProgram) {
    EXPECT_EQ(run(forwarded(files_model()).with("TIDEMARK_RUN", "")).status, 0);
    EXPECT_THAT(monitor.listing(), testing::ContainsRegex("files-[0-9]{8}-[0-9]{6}-[0-9]+ +finished"));
}

TEST_F(Forwarded, TheStatusThatMainReturnsReachesTheCollector) {
    EXPECT_TRUE(
        same(run(files_model("fail").sequential()), stored_for(run(forwarded(files_model("fail"))), "status 3")));
}

TEST_F(Forwarded, SoDoesTheStatusOfAnExitThatSkipsTheHandlers) {
    EXPECT_TRUE(
        same(run(files_model("vanish").sequential()), stored_for(run(forwarded(files_model("vanish"))), "status 4")));
}

TEST_F(Forwarded, AKilledModelLeavesWhatItCommittedAndHasFailed) {
    ToyRun toy(1, monitor.variables({{"ENGINE_DIE", "99"}}));
    EXPECT_EQ(toy.start(0).wait(), 128 + SIGKILL);
    ASSERT_TRUE(eventually([&] { return daemons_of(toy.kernel(0)).empty(); }));
    EXPECT_EQ(monitor.stored(0, "ended before the run did").out, before_step(ToyRun(1, {}).sequential(), 100));
}

TEST_F(Forwarded, WhatCannotBeExactIsAnError) {
    const std::map<std::string, std::string> causes = {
        {"read", "fopen on summary, which is written only at the collector; add --tee"},
        {"twice", "streams that share a file must append"},
        {"seek", "fseek to move within"},
        {"reopen", "freopen on stdout or stderr"}};
    for (const auto& [deed, words] : causes) {
        const std::string& cause = words;
        const Outcome outcome = run(forwarded(files_model(deed), 1).with("TIDEMARK_RUN", deed));
        EXPECT_EQ(outcome.status, 1);
        EXPECT_THAT(outcome.err, HasSubstr(cause));
        EXPECT_TRUE(eventually([&] { return monitor.listing().find(cause) != std::string::npos; }));
    }
}

TEST_F(Forwarded, AWriteThatWouldOvertakeUnflushedStdoutIsAnError) {
    ToyRun toy(1, monitor.variables({{"ENGINE_STAGES", "1"}, {"ENGINE_CARELESS", "1"}}));
    EXPECT_EQ(toy.start(0).wait(), 1);
    EXPECT_THAT(toy[0].err(), HasSubstr("call fflush(stdout) first"));
}

TEST_F(Forwarded, ARunThatCannotStartSaysWhyAndKeepsWhatMainPrinted) {
    ASSERT_EQ(run(forwarded(files_model())).status, 0);
    const std::vector<std::pair<Command, std::string>> cases = {
        {forwarded(files_model()), "is taken"},
        {forwarded(files_model()).with("TIDEMARK_RUN", "../up"), "name"},
        {forwarded(files_model()).with("TIDEMARK_FORWARD", "nonsense"), "is not an endpoint"},
        {forwarded(files_model()).with("TIDEMARK_SEQUENTIAL", "1"), "use --threads 1"}};
    for (const auto& [command, cause] : cases) {
        const Outcome outcome = run(command);
        EXPECT_NE(outcome.status, 0);
        EXPECT_EQ(outcome.out, "before the run\nat exit\n");
        EXPECT_THAT(last_line(outcome.err), HasSubstr(cause));
    }
}

TEST_F(Forwarded, AProcessThatNeverRunsPrintsHere) {
    EXPECT_TRUE(same(run(files_model("quit")), run(forwarded(files_model("quit")))));
}

TEST_F(Forwarded, ARunOutlivesItsCollectorBeingKilled) {
    ToyRun toy(3, monitor.variables({{"ENGINE_HOLD", "50"}, {"ENGINE_LOG", "log"}}));
    toy.start_all();
    ASSERT_TRUE(eventually([&] { return monitor.stdout_so_far() == before_step(toy.sequential(), 51); }));
    monitor.kill();
    toy.release();
    monitor.start();
    EXPECT_TRUE(toy.others_end_in_silence());
    EXPECT_TRUE(same(toy.sequential(), monitor.stored(toy[0].wait())));
}

TEST(CollectorAway, AtTheEndTheRunNamesTheCommandThatDeliversItsSpool) {
    Monitor monitor;
    const Outcome here = run({files_model().words, monitor.variables({{"TIDEMARK_FORWARD_WAIT", "0"}})});
    const std::string advice = last_line(here.err);
    ASSERT_THAT(advice, HasSubstr("tidemark deliver"));
    monitor.start();
    EXPECT_EQ(run({{"sh", "-c", built("bin/") + advice.substr(advice.find("tidemark deliver"))}}).status, 0);
    EXPECT_TRUE(same(run(files_model().sequential()), monitor.stored(here.status)));
}

TEST(CollectorAway, AFullSpoolSlowsTheRunUntilItIsBack) {
    Monitor monitor;
    ToyRun toy(1, monitor.variables({{"ENGINE_STEPS", "100000"}, {"TIDEMARK_SPOOL_LIMIT", "1M"}}));
    Process& kernel = toy.start(0);
    ASSERT_TRUE(eventually([&] { return kernel.err().find("the spool is full") != std::string::npos; }));
    monitor.start();
    EXPECT_TRUE(monitor.stored(kernel.wait()).out == toy.sequential().out);
}

TEST_F(ForwardedAcrossNodes, EachDaemonSendsItsOwnAndStderrShowsOnKernelZero) {
    ToyRun toy(4, monitor.variables(busy));
    start(toy, 4);
    EXPECT_TRUE(toy.others_end_in_silence());
    EXPECT_TRUE(same(toy.sequential(), monitor.stored(toy[0].wait())));
    EXPECT_EQ(toy[0].out(), "");
    EXPECT_EQ(toy[0].err(), toy.sequential().err);
}

TEST_F(ForwardedAcrossNodes, WithTeeKernelZeroWritesEverythingToo) {
    busy["TIDEMARK_TEE"] = "yes";
    ToyRun toy(3, monitor.variables(busy));
    start(toy, 3);
    EXPECT_TRUE(toy.matches_sequential());
    EXPECT_TRUE(same(toy.sequential(), monitor.stored(0)));
}

TEST_F(ForwardedAcrossNodes, KernelsThatShareOnlyANameNeedNoInvitation) {
    ToyRun toy(4, monitor.variables({{"ENGINE_RUNS", "2"}}));
    start(toy.named(), 4);
    std::string errors;
    for (const unsigned index : {0U, 1U, 2U, 3U}) EXPECT_EQ(toy[index].wait(), 0);
    for (const unsigned index : {0U, 1U, 2U, 3U}) errors += toy[index].err();
    EXPECT_TRUE(same(toy.sequential(), monitor.stored(0)));
    EXPECT_EQ(errors.size(), toy.sequential().err.size());
}

}  // namespace
}  // namespace tidemark::test
