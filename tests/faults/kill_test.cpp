// Processes that are killed.
#include <random>
#include <thread>

#include "ledger.h"

namespace tidemark::test {
namespace {

TEST(KilledKernel, LeavesAllThatItCommittedAndOneLine) {
    for (const unsigned threads : {1, 3}) {
        Process model(ledger(for_ever).on_threads(threads));
        ASSERT_TRUE(has_written(model, 100'000));
        kill(-model.id(), SIGKILL);
        const Outcome outcome = remains_of(model);
        EXPECT_TRUE(refused(outcome, 128 + SIGKILL, {"the model ended before the run did"}));
        EXPECT_TRUE(is_prefix(outcome, ledger(for_ever)));
    }
}

// With the daemon stopped, the kernel comes to wait in the middle of a call that its lane cannot hold.
TEST(KilledKernel, LeavesNoPartOfTheCallThatItWasIn) {
    const Command wordy = ledger(for_ever, "long", 3'000'000);
    for (const unsigned threads : {1, 2}) {
        Process model(wordy.on_threads(threads));
        ASSERT_TRUE(has_written(model, 1));
        const pid_t daemon = daemon_of(model);
        kill(daemon, SIGSTOP);
        std::this_thread::sleep_for(std::chrono::milliseconds(50));
        kill(model.id(), SIGKILL);
        kill(daemon, SIGCONT);
        const Outcome outcome = remains_of(model);
        EXPECT_EQ(outcome.out.back(), '\n');
        EXPECT_EQ(std::ranges::count(outcome.out, '\n'), std::ranges::count(outcome.files.at("journal"), '\n'));
    }
}

TEST(KilledKernel, OnOneThreadLosesNothingOfFilesThatItsLpsOpened) {
    const Command own_files = ledger(for_ever, "files", 8);
    Process model(own_files.on_threads(1));
    ASSERT_TRUE(has_written(model, 100'000));
    kill(model.id(), SIGKILL);
    EXPECT_TRUE(is_prefix(remains_of(model), own_files));
}

TEST(KilledRank, EndsTheJobWithOneLine) {
    for (const std::string victim : {"0", "2"}) {
        Process job(on_ranks(ledger(for_ever), 3));
        ASSERT_TRUE(has_written(job, 10'000));
        for (const pid_t rank : job.family("ledger")) {
            const std::string process = "/proc/" + std::to_string(rank);
            EXPECT_THAT(read_file(process + "/maps"), testing::Not(testing::ContainsRegex("/dev/shm/[^ \n]*\n")));
            if (read_file(process + "/environ").find("OMPI_COMM_WORLD_RANK=" + victim) != std::string::npos)
                kill(rank, SIGKILL);
        }
        const Outcome outcome = remains_of(job);
        EXPECT_TRUE(refused(outcome, 128 + SIGKILL, {"kernel", "ended before the run did"}));
        EXPECT_TRUE(is_prefix(outcome, ledger(for_ever)));
    }
}

TEST(KilledDaemon, IsNoticedByAKernelThatNeverWaitsForIt) {
    for (const unsigned threads : {1, 2}) {
        Process model(ledger(for_ever, "quiet").on_threads(threads));
        ASSERT_TRUE(has_written(model, 1));
        kill(daemon_of(model), SIGKILL);
        EXPECT_TRUE(refused(remains_of(model), 1, {"tidemark-outputd ended early", "Killed"}));
    }
}

TEST(KilledDaemon, StopsEveryRankWithOneLine) {
    Process job(on_ranks(ledger(for_ever, "quiet"), 3));
    ASSERT_TRUE(has_written(job, 1));
    kill(daemon_of(job), SIGKILL);
    EXPECT_TRUE(refused(remains_of(job), 1, {"tidemark-outputd ended early"}));
}

TEST_F(SmallDisk, NothingIsLeftInSharedMemoryWhenEverythingIsKilledAtOnce) {
    const Folder scratch;
    Process job(with_own_mounts(on_ranks(ledger(for_ever), 2).with("TMPDIR", scratch.path()),
                                R"(mount -t tmpfs none /dev/shm; "$@"; echo left: $(ls /dev/shm) >&2)"));
    ASSERT_TRUE(has_written(job, 10'000));
    std::vector<pid_t> all = job.family();
    std::erase(all, job.id());
    for (const int signal : {SIGSTOP, SIGKILL}) {
        for (const pid_t process : all) kill(process, signal);
    }
    EXPECT_THAT(remains_of(job).err, testing::EndsWith("left:\n"));
}

// KILLS=FIRST-LAST chooses the seeds.
TEST(RandomKills, LeaveNoWrongByte) {
    for (const std::uint64_t seed : seeds_in("KILLS", 24)) {
        std::mt19937_64 random(seed);
        const auto one_of = [&](const auto& choices) { return choices[random() % choices.size()]; };
        const Command model =
            one_of(std::array{ledger(for_ever), ledger(for_ever, "long", 20'000), ledger(for_ever, "late-files", 20)});
        const auto threads = static_cast<unsigned>(1 + random() % 4);
        const bool daemon = random() % 3 == 0;
        const int signal = daemon ? SIGKILL : one_of(std::array{SIGKILL, SIGKILL, SIGTERM, SIGINT});
        SCOPED_TRACE("KILLS=" + std::to_string(seed));
        Process process(
            model.on_threads(threads).with("TIDEMARK_SCHEDULER", one_of(std::array{"bound", "shared", "auto"})));
        ASSERT_TRUE(has_written(process, 20'000 + (model.words[2] == "long" ? 1'000'000 : 0)));
        const pid_t victim = daemon ? daemon_of(process) : process.id();
        std::this_thread::sleep_for(std::chrono::microseconds(random() % 5000));
        kill(victim, signal);
        const Outcome outcome = remains_of(process);
        EXPECT_TRUE(refused(outcome, daemon ? 1 : 128 + signal, {}));
        EXPECT_TRUE(is_prefix(outcome, model, daemon ? Cut::between_calls : Cut::at_one_point));
    }
}

}  // namespace
}  // namespace tidemark::test
