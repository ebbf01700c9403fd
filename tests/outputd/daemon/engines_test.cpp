// Other people's engines: autocommit, kernels as threads, misuse, and the examples.
#include "../../kernel/network/mpirun.h"
#include "toy_run.h"

namespace tidemark::test {
namespace {

class Scripted : public testing::Test {
protected:
    Command engine(std::vector<std::string> threads) const {
        threads.insert(threads.begin(), built("tests/outputd/scripted-engine"));
        return Command{threads}.with("ENGINE_RUN", folder.path().filename());
    }
    void create(const std::string& name) const { write_file(folder / name, ""); }
    static bool shows(const Process& process, const std::string& text) {
        return eventually([&] { return process.out() == text; });
    }
    static testing::AssertionResult ends_with(Process& process, const std::string& text) {
        return same({0, text, "", {}, {}}, {process.wait(), process.out(), process.err(), {}, {}});
    }
    static std::string swept(unsigned lps, unsigned steps) {
        std::string text;
        for (unsigned line = 0; line < lps * steps; ++line)
            text += std::to_string(line / lps) + ' ' + std::to_string(line % lps) + '\n';
        return text;
    }

    Folder folder;
};

TEST_F(Scripted, AutocommitWritesUpToTheLowestLvtAndACommitMovesPastAnIdleLp) {
    Process process(engine({"auto attach 0 1 3 lvt 900 4 say d lvt 7 1 say a lvt 7 3 say c lvt 7 9 say f lvt 900 8 "
                            "say e lvt 50 2 say b await 1 commit 5 await 2 lvt 50 20 say g detach"}),
                    folder.path());
    ASSERT_TRUE(shows(process, "a"));
    create("1");
    ASSERT_TRUE(shows(process, "abcd"));
    create("2");
    EXPECT_TRUE(ends_with(process, "abcdefg"));
}

TEST_F(Scripted, AutocommitFollowsLpsThatChangeThreadsAndMessagesOutsideEvents) {
    Process process(engine({"attach 0 1 2 auto lvt 0 1 say a lvt 1 3 say c", "-", "lvt 0 2 say b lvt 0 5 say d", "-",
                            "message 1 6 e await 1 detach"}),
                    folder.path());
    EXPECT_TRUE(shows(process, "abc"));
    create("1");
    EXPECT_TRUE(ends_with(process, "abcde"));
}

TEST_F(Scripted, AutocommitStartsAnewInEachStageAndCanBeSwitchedOff) {
    Process process(
        engine({"attach 0 1 1 auto lvt 0 8 say a lvt 0 9 await 1 commit 9 end settle commit 0 lvt 0 1 say b "
                "lvt 0 2 await 2 manual lvt 0 5 say wrong rollback 0 5 5 lvt 0 3 say c detach"}),
        folder.path());
    ASSERT_TRUE(shows(process, "a"));
    create("1");
    ASSERT_TRUE(shows(process, "ab"));
    create("2");
    EXPECT_TRUE(ends_with(process, "abc"));
}

TEST_F(Scripted, AutocommitOrdersThreadsThatRunAtTheirOwnSpeeds) {
    const Command threads = engine(
        {"attach 0 1 12 auto", "-", "sweep 0 3 4 9000", "sweep 1 3 4 9000", "sweep 2 3 4 9000", "-", "await 1 detach"});
    Process process(threads, folder.path());
    EXPECT_TRUE(shows(process, swept(12, 8999)));
    create("1");
    EXPECT_TRUE(ends_with(process, swept(12, 9000)));
}

TEST_F(Scripted, ThreadsThatOfferTheirCoresLeaveTheDaemonUnbound) {
    Process process(engine({"attach 0 1 2 auto", "-", "sweep 0 2 1 200000", "sweep 1 2 1 200000", "-",
                            "lvt 0 1e6 lvt 1 1e6 await 1 detach"}),
                    folder.path());
    ASSERT_TRUE(shows(process, swept(2, 200'000)));
    cpu_set_t own{};
    cpu_set_t daemons{};
    sched_getaffinity(0, sizeof own, &own);
    sched_getaffinity(process.family("tidemark-output").at(0), sizeof daemons, &daemons);
    EXPECT_TRUE(CPU_EQUAL(&own, &daemons));
    create("1");
    EXPECT_EQ(process.wait(), 0);
}

TEST_F(Scripted, KernelsMayBeThreadsOrProcessesWhicheverAttachesFirst) {
    const std::string zero = "attach 0 4 2 auto sweep 0 3 2 500 await 1 detach say after";
    const std::string one = "attach 1 4 2 auto sweep 1 3 2 500 await 1 detach";
    for (const auto& threads :
         std::vector<std::vector<std::string>>{{zero, one}, {"await 0 " + zero, one}, {zero, "await 0 " + one}}) {
        const Folder place;
        Process first(engine(threads), place.path());
        Process second(engine({"attach 2 4 2 auto sweep 2 3 2 500 await 1 detach", "attach 3 4 0 auto await 1 detach"}),
                       place.path());
        const fs::path tasks = "/proc/" + std::to_string(first.id()) + "/task";
        // The fourth thread is autocommit's, so one of the two kernels has attached.
        ASSERT_TRUE(eventually([&] { return std::distance(fs::directory_iterator(tasks), {}) >= 4; }));
        write_file(place / "0", "");
        EXPECT_TRUE(shows(first, swept(6, 499)));
        write_file(place / "1", "");
        EXPECT_TRUE(ends_with(first, swept(6, 500) + "after"));
        EXPECT_TRUE(ends_with(second, ""));
    }
}

TEST_F(Scripted, KernelsThatAreThreadsRollBackAndCommitEachForItselfRunAfterRun) {
    const std::string zero = "attach 0 2 1 lvt 0 2 say b commit 9 lvt 0 9 say d detach ";
    const std::string one =
        "attach 1 2 1 lvt 1 4 say wrong commit 1 rollback 1 1 4 lvt 1 1 say a lvt 1 3 say c detach ";
    EXPECT_TRUE(same({0, "abcdabcdabcd", "", {}, {}}, run(engine({one + one + one, zero + zero + zero}))));
}

TEST_F(Scripted, AThreadThatKeepsItsLpsRollsBackOnlyTheOneThatItNamesAndMayGiveThemUpAtRest) {
    const std::string keeper =
        "attach 0 1 2 keep lvt 1 2 say c lvt 0 2 say wrong lvt 1 2 say d rollback 0 2 2 lvt 0 2 say a say b end settle";
    const std::string heir = "lvt 0 3 say wrong rollback 0 3 3 lvt 0 3 say e detach";
    EXPECT_TRUE(same({0, "abcde", "", {}, {}}, run(engine({keeper, "-", heir}))));
}

TEST_F(Scripted, AThreadMayCommitLessThanAnotherHas) {
    EXPECT_TRUE(
        same({0, "a", "", {}, {}}, run(engine({"attach 0 1 1 commit 6", "-", "commit 5 lvt 0 6 say a detach"}))));
}

TEST_F(Scripted, MisuseIsNamedInOneLine) {
    for (const auto& [script, message] : std::map<std::string, std::string>{
             {"commit 5 lvt 1 4.5 say x", "LP 1 wrote at time 4.5, but output was already committed up to time 5"},
             {"commit 5 message 1 4 x", "LP 1 wrote at time 4, but"},
             {"commit 5 rollback 1 4 9",
              "LP 1 was rolled back to time 4, but output was already committed up to time 5"},
             {"commit 5 commit 4.25", "the commit time went back from 5 to 4.25"},
             {"auto lvt 1 5 lvt 1 4", "LP 1 went back from time 5 to 4"},
             {"auto lvt 1 5 lvt 2 5 lvt 3 5", "more LPs than tidemark_attach was told of"},
             {"lvt 1 nan", "the time of an event is not a number"},
             {"message 1 nan x", "the time of a message is not a number"},
             {"rollback 1 0 nan", "the time of a rollback is not a number"},
             {"commit nan", "the time of a commit is not a number"}}) {
        EXPECT_TRUE(refused(run(engine({"attach 0 1 2 " + script + " detach"})), 1, {message})) << script;
    }
    EXPECT_TRUE(refused(run(engine({"attach 0 2 1 attach 1 2 1"})), 2, {"already attached"}));
    EXPECT_TRUE(refused(run(engine({"attach 0 3 1 await never", "attach 1 3 1 lvt 0 1 say x detach"})
                                .with("ENGINE_RUN", folder.path().filename().string() + "-three")
                                .with("TIDEMARK_TIMEOUT", "0.2")),
                        1, {"has not arrived"}));
}

TEST(Tuning, ChangesTheCountsAndNeverTheOutput) {
    const Command pcs{{built("bin/tidemark-pcs"), "--lps", "16", "--channels", "30", "--residence", "20", "--end",
                       "1500", "--print-share", "1"}};
    const Outcome expected = run(pcs.sequential());
    const Outcome tuned = run(pcs.on_threads(2));
    EXPECT_TRUE(same_despite_rollbacks(expected, tuned));
    EXPECT_GT(tuned.stats.at("records_skipped"), 0);
    const Outcome plain = run(pcs.on_threads(2)
                                  .with("TIDEMARK_BLOOM_FILTERS", "0")
                                  .with("TIDEMARK_PRIORITY_CHANNEL", "Off")
                                  .with("TIDEMARK_OUTPUTD_CPU", "50%"));
    EXPECT_TRUE(same_despite_rollbacks(expected, plain));
    EXPECT_EQ(plain.stats.at("records_skipped") + plain.stats.at("buckets_skipped"), 0);
    EXPECT_GT(plain.stats.at("buckets_searched"), 0);
}

TEST_F(Scripted, ATuningThatIsNotValidIsRefused) {
    for (const std::string name : {"TIDEMARK_OUTPUTD_CPU", "TIDEMARK_BLOOM_FILTERS", "TIDEMARK_PRIORITY_CHANNEL"}) {
        EXPECT_TRUE(refused(run(engine({"attach 0 1 1 detach"}).with(name, "101")), 1, {name + "=101: expected"}));
    }
}

TEST(Examples, TheOptimisticEngineGivesItsSequentialBytesFromTwoProcesses) {
    const Outcome expected = run({{built("examples/optimistic"), "--sequential"}});
    const Outcome actual = run({{built("examples/optimistic")}});
    EXPECT_EQ(actual.status, 0);
    EXPECT_TRUE(actual.out == expected.out);
    EXPECT_THAT(actual.err, testing::MatchesRegex(std::to_string(std::ranges::count(expected.out, '\n')) +
                                                  " lines stood, [1-9][0-9]{3,} were cancelled\n"));
}

TEST(Examples, TheConservativeEngineBuiltWithMpiccGivesItsSequentialBytesFromTwoRanks) {
    const Folder folder;
    const std::string program = folder / "conservative";
    const Command compile{{built("bin/tidemark-cc"), "--output-only", "-Wall", "-Wextra",
                           source("examples/conservative.c"), "-o", program}};
    ASSERT_TRUE(same({}, run(compile.with("TIDEMARK_CC", "mpicc"))));
    const Outcome expected = run({{program, "--sequential"}});
    EXPECT_GT(expected.out.size(), 100'000);
    EXPECT_TRUE(same(expected, run(on_ranks({{program}}, 2).with("OMPI_MCA_mpi_yield_when_idle", "1"))));
}

}  // namespace
}  // namespace tidemark::test
