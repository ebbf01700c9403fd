// Processes that are killed.
#include <random>
#include <thread>

#include "ledger.h"

namespace tidemark::test {
namespace {

TEST(KilledKernel, LeavesAPrefixAndOneLine) {
    for (const auto& [name, way] : ways_to_run(ledger(for_ever), 3)) {
        Process model(way);
        ASSERT_TRUE(has_written(model, 100'000));
        kill(-model.id(), SIGKILL);
        EXPECT_TRUE(ends_cleanly(model, way, 128 + SIGKILL, {"the model ended before the run did"})) << name;
    }
}

// The event that is stuck runs alone, so all before it is committed.
TEST(KilledKernel, LeavesAllThatItCommitted) {
    Outcome expected = run(ledger("50").sequential());
    expected.out.erase(expected.out.find("LP 0 is finalised"));
    for (const auto& [name, way] : ways_to_run(ledger(for_ever, "stuck"))) {
        Process model(way);
        ASSERT_TRUE(eventually([&] { return exists(model.folder() / "stuck"); }));
        kill(model.id(), SIGKILL);
        const Outcome outcome = remains_of(model);
        EXPECT_TRUE(outcome.out == expected.out) << name;
        EXPECT_TRUE(outcome.files == expected.files) << name;
    }
}

// With the reader stalled, the kernel comes to wait in the middle of a call that its lane cannot hold.
TEST(KilledKernel, LeavesNoPartOfTheCallThatItWasIn) {
    const Command wordy = ledger(for_ever, "long", 1'500'000);
    for (const unsigned threads : {1, 2}) {
        const Folder folder;
        Process model(with_stalled_reader(wordy.on_threads(threads), folder / "gate", "cat"));
        ASSERT_TRUE(has_written(model, 1) && comes_to_a_halt(model));
        kill(model.id(), SIGKILL);
        write_file(folder / "gate", "");
        EXPECT_TRUE(ends_cleanly(model, wordy, 128 + SIGKILL, {"the model ended"})) << threads;
    }
}

TEST(KilledKernel, OnOneThreadLosesNothingOfFilesThatItsLpsOpened) {
    const Command own_files = ledger(for_ever, "files", 8);
    Process model(own_files.on_threads(1));
    ASSERT_TRUE(has_written(model, 100'000));
    kill(model.id(), SIGKILL);
    EXPECT_TRUE(ends_cleanly(model, own_files, 128 + SIGKILL, {"the model ended"}));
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
        // mpirun gives the status of the rank that it first sees end.
        const int status = job.wait() == 1 ? 1 : 128 + SIGKILL;
        EXPECT_TRUE(ends_cleanly(job, ledger(for_ever), status, {"kernel", "ended before the run did"}));
    }
}

TEST(KilledDaemon, IsNoticedByAKernelThatNeverWaitsForIt) {
    for (const auto& [name, way] : ways_to_run(ledger(for_ever, "quiet"))) {
        Process model(way);
        ASSERT_TRUE(has_written(model, 1));
        kill(daemon_of(model), SIGKILL);
        EXPECT_TRUE(ends_cleanly(model, way, 1, {"tidemark-outputd ended early", "Killed"}, Cut::between_calls))
            << name;
    }
}

TEST(KilledDaemon, StopsEveryRankWithOneLine) {
    const Command model = ledger(for_ever, "quiet");
    Process job(on_ranks(model, 3));
    ASSERT_TRUE(has_written(job, 1));
    kill(daemon_of(job), SIGKILL);
    EXPECT_TRUE(ends_cleanly(job, model, 1, {"tidemark-outputd ended early"}, Cut::between_calls));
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
        const auto threads = static_cast<unsigned>(2 + random() % 3);
        const bool daemon = random() % 3 == 0;
        const int signal = daemon ? SIGKILL : one_of(std::array{SIGKILL, SIGKILL, SIGTERM, SIGINT});
        SCOPED_TRACE("KILLS=" + std::to_string(seed));
        const auto ways = ways_to_run(model, threads);
        Process process(std::next(ways.begin(), static_cast<std::ptrdiff_t>(random() % ways.size()))->second);
        ASSERT_TRUE(has_written(process, 20'000 + (model.words[2] == "long" ? 1'000'000 : 0)));
        const pid_t victim = daemon ? daemon_of(process) : process.id();
        std::this_thread::sleep_for(std::chrono::microseconds(random() % 5000));
        kill(victim, signal);
        EXPECT_TRUE(daemon ? ends_cleanly(process, model, 1, {"tidemark-outputd"}, Cut::between_calls)
                           : ends_cleanly(process, model, 128 + signal, {signal == SIGKILL ? "ended" : "interrupted"}));
    }
}

}  // namespace
}  // namespace tidemark::test
