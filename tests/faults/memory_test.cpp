// --memory-limit.
#include "ledger.h"

namespace tidemark::test {
namespace {

constexpr std::size_t mebibyte = 1 << 20;

Command within(const Command& model, const std::string& limit) { return model.with("TIDEMARK_MEMORY_LIMIT", limit); }

// The model stops at its end, so that its peak can be read.
std::pair<Outcome, std::size_t> run_and_measure(const Command& model) {
    Process process(model.with("LEDGER_LINGER", "1"));
    EXPECT_TRUE(eventually([&] { return exists(process.folder() / "over") || process.ended(); }));
    const std::size_t peak = process.ended() ? 0 : peak_memory(process.id());
    fs::remove(process.folder() / "over");
    return {finish(process), peak};
}

void expect_every_way_within(const Command& model, std::size_t mebibytes) {
    const Command limited = within(model, std::to_string(mebibytes) + "M");
    const Outcome expected = run(limited.sequential());
    ASSERT_EQ(expected.status, 0);
    for (const auto& [name, way] : ways_to_run(limited)) {
        const auto [outcome, peak] = run_and_measure(way);
        EXPECT_TRUE(same(expected, outcome)) << name;
        EXPECT_LT(peak, (mebibytes + mebibytes / 8 + 16) * mebibyte) << name;  // the engine's share, on two threads
    }
    EXPECT_TRUE(same(expected, run(on_ranks(limited, 2))));
}

TEST(MemoryLimit, KeepsEverySchedulerFromDoublingALargeState) {
    const Command model = ledger("6", "state", 3 * mebibyte);  // 96 MiB in all
    EXPECT_GT(run_and_measure(model.on_threads(2).under("conservative")).second, 180 * mebibyte);
    expect_every_way_within(model, 120);
}

TEST(MemoryLimit, GivesWhatSpeculationHeldToAModelThatGrows) {
    const Command model = ledger("200", "growing", 12'000);  // to about 75 MiB
    expect_every_way_within(model, 90);
    const Outcome outcome = run(within(model.on_threads(2).under("conservative").shuffled("1"), "110M"));
    EXPECT_TRUE(same(run(model.sequential()), outcome));
    EXPECT_GT(outcome.stats.at("events_on_one_thread"), 0);
}

// The clock decides when the next one is taken.
TEST(MemoryLimit, LeavesRoomForTheNextSnapshotOfAModelThatGrows) {
    const Command model = ledger("200", "growing", 12'000);
    const Outcome outcome = run(within(model.on_threads(2).under("conservative"), "140M"));
    EXPECT_TRUE(same(run(model.sequential()), outcome));
    EXPECT_GT(outcome.stats.at("events_on_one_thread"), 0);
}

TEST(MemoryLimit, TakesBackWhatLpsUsedOnlyForAMoment) {
    const Command model = ledger("2", "scratch", 5 * mebibyte);
    EXPECT_GT(run_and_measure(model.on_threads(1)).second, 128 * mebibyte);
    expect_every_way_within(model, 64);
}

// With this much slack for timers, the limit's own thread wakes too late to be of use.
TEST(MemoryLimit, HoldsWhileItsThreadIsKeptWaiting) {
    const Command model = within(ledger("2", "scratch", 5 * mebibyte), "64M").on_threads(1);
    const auto [outcome, peak] =
        run_and_measure(model.in_shell(R"(echo 200000000 >/proc/$$/timerslack_ns; exec "$@")"));
    EXPECT_TRUE(same(run(model.sequential()), outcome));
    EXPECT_LT(peak, 84 * mebibyte);
}

TEST(MemoryLimit, ThatOnlyTheEngineIsPastFailsNothing) {
    const Outcome expected = run(within(ledger("300").sequential(), "1M"));
    ASSERT_EQ(expected.status, 0);
    EXPECT_TRUE(same(expected, run(within(ledger("300").on_threads(4), "1 MiB"))));
}

TEST(MemoryLimit, FailsInEveryModeIfTheSequentialRunDoesNotFit) {
    const Command model = ledger(for_ever, "growing", 12'000);
    auto ways = ways_to_run(model);
    ways.insert({{"sequential", model.sequential()},
                 {"checked", model.with("TIDEMARK_CHECK_ROLLBACK", "1")},
                 {"ranks", on_ranks(model, 2)}});
    for (const auto& [name, way] : ways) {
        Process process(within(way, "16m"));
        EXPECT_TRUE(ends_cleanly(process, model, 1, {"--memory-limit of 16 MiB"})) << name;
    }
}

TEST(MemoryLimit, EndsAHandlerThatNeverStopsTakingMemory) {
    Process process(within(ledger(for_ever, "greedy", mebibyte).on_threads(1), "16m"));
    EXPECT_TRUE(ends_cleanly(process, ledger(for_ever), 1, {"--memory-limit of 16 MiB"}));
    EXPECT_GT(last_time_in(process.out()), 49);
}

// A group of version 1 below the test's own. Version 2 has no limits below a group that holds processes.
class SmallGroup : public testing::Test {
protected:
    void SetUp() override {
        const std::string groups = read_file("/proc/self/cgroup");
        const std::size_t own = groups.find(":memory:");
        if (own == std::string::npos) GTEST_SKIP() << "this system has no memory controller of version 1";
        const std::size_t path = groups.find('/', own);
        group_ = "/sys/fs/cgroup/memory" + groups.substr(path, groups.find('\n', path) - path);
        group_ /= "tidemark-test-" + std::to_string(getpid());
        std::error_code refusal;
        if (!create_directory(group_, refusal)) GTEST_SKIP() << "this user cannot make control groups";
        for (const char* file : {"memory.limit_in_bytes", "memory.memsw.limit_in_bytes"})
            write_file(group_ / file, "256M");
    }
    void TearDown() override {
        EXPECT_TRUE(eventually([&] { return rmdir(group_.c_str()) == 0 || errno != EBUSY; }));
    }

    Command inside(const Command& command) const {
        return command.with("GROUP", group_).in_shell(R"(echo $$ >"$GROUP/cgroup.procs" && exec "$@")");
    }

private:
    fs::path group_;
};

TEST_F(SmallGroup, SetsTheLimitByItself) {
    const Command model = ledger("3", "state", 5 * mebibyte);  // 160 MiB in all
    const Outcome expected = run(model.sequential());
    for (const auto& [name, way] : ways_to_run(model)) EXPECT_TRUE(same(expected, run(inside(way)))) << name;
}

TEST_F(SmallGroup, IsNamedIfTheSequentialRunDoesNotFit) {
    const Command model = ledger(for_ever, "growing", 100'000);
    Process process(inside(model.on_threads(2)));
    EXPECT_TRUE(ends_cleanly(process, model, 128 + SIGKILL, {"for want of memory"}));
}

TEST(MemoryLimit, ThatIsNoSizeIsRefused) {
    for (const std::string text : {"0", "-1G", "much", "5X", "1e30"})
        EXPECT_TRUE(refused(run(within(ledger("1"), text)), 2, {"TIDEMARK_MEMORY_LIMIT", "such as"})) << text;
}

}  // namespace
}  // namespace tidemark::test
