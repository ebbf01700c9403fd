// Saves that signals and the clock ask for, and runs that are killed.
#include <iomanip>
#include <random>
#include <sstream>
#include <thread>

#include "keeper.h"

namespace tidemark::test {
namespace {

using SavedRun = Keeper;

TEST_F(SavedRun, StopsWithStatus75OnSigtermAndCtrlC) {
    const Outcome expected = run(keeper().sequential());
    signal_at(20, SIGTERM);
    signal_at(40, SIGINT);
    EXPECT_EQ(go_on(rolling_back(keeper())).status, saved_and_stopped);
    EXPECT_THAT(whole().err, testing::EndsWith("tick 20: line 19\n"));
    EXPECT_EQ(go_on(keeper().sequential()).status, saved_and_stopped);
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(rolling_back(keeper()))));
}

TEST_F(SavedRun, GoesOnAfterSigusr1AndIsCutBackToThereAfterAKill) {
    const Outcome expected = run(appending(keeper().sequential()));
    signal_at(10, SIGUSR1);
    signal_at(20, SIGUSR1);
    signal_at(50, SIGKILL);
    const Outcome killed = go_on(appending(rolling_back(keeper())));
    ASSERT_EQ(killed.status, 128 + SIGKILL);
    ASSERT_THAT(killed.files.at("late"), testing::HasSubstr("\n50 "));
    EXPECT_THAT(run({{built("bin/tidemark"), "saved", saves()}}).out, testing::HasSubstr("Time        20\n"));
    forget_signals();
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(appending(rolling_back(keeper(), 3)))));
}

TEST_F(SavedRun, StartsAgainIfItWasKilledBeforeItsFirstSave) {
    const Outcome expected = run(appending(keeper().sequential()));
    signal_at(30, SIGKILL);
    ASSERT_EQ(go_on(appending(rolling_back(keeper()))).status, 128 + SIGKILL);
    forget_signals();
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(appending(rolling_back(keeper())))));
}

TEST_F(SavedRun, HasItsDirectoriesAndInheritedFilesCutBackAfterAKill) {
    for (const char* kind : {"directories", "descriptor"}) {
        const Command model = appending(keeper(kind).sequential()).in_shell(R"(exec "$@" 7>> seven 8>> eight)");
        const Outcome expected = run(model);
        for (const int save_time : {-1, 10, 20}) {
            Stretches stretches;
            signal_at(save_time, SIGUSR1);
            signal_at(40, SIGKILL);
            ASSERT_EQ(stretches.go_on(model).status, 128 + SIGKILL);
            forget_signals();
            EXPECT_TRUE(same(expected, stretches.finish(model))) << kind << save_time;
        }
    }
}

TEST_F(SavedRun, HoldsItsEventsOnlyOnce) {
    const Command model = keeper("events", 100).sequential().with("TIDEMARK_END", "5");
    const Outcome unsaved = Stretches().finish(model);
    signal_at(2, SIGUSR1);
    EXPECT_TRUE(same(unsaved, finish(model)));
    ASSERT_EQ(parts().size(), 1);
    EXPECT_GT(fs::file_size(parts().front()), 80 << 20);
    EXPECT_LT(whole().stats.at("peak_memory"), unsaved.stats.at("peak_memory") * 5 / 4);
}

TEST_F(SavedRun, EndsHoweverOftenItIsSaved) {
    const Command model = keeper().with("TIDEMARK_END", "15");
    EXPECT_TRUE(same(run(model.sequential()), finish(model.sequential().with("TIDEMARK_SAVE_EVERY", "0.001"))));
}

class SavedStudy : public Keeper {
protected:
    Command study() const {
        return keeper("study").with("TIDEMARK_REPLICATIONS", "5").with("TIDEMARK_RESULTS", "results.json");
    }
};

// Each replication signals the study, once it has the turn.
TEST_F(SavedStudy, StopsBetweenTwoRunsAndKeepsItsPlace) {
    const Outcome expected = run(study().sequential());
    ASSERT_THAT(expected.files.at("results.json"), testing::HasSubstr("total"));
    signal_at(20, -SIGTERM);
    EXPECT_EQ(go_on(study().sequential()).status, saved_and_stopped);
    EXPECT_THAT(run({{built("bin/tidemark"), "saved", saves()}}).out, testing::HasSubstr("1 of 5 runs finished"));
    EXPECT_EQ(go_on(study().on_threads(3)).status, saved_and_stopped);
    forget_signals();
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(rolling_back(study()))));
}

TEST_F(SavedStudy, IsCutBackToItsLastSaveAfterAKill) {
    const Outcome expected = run(appending(study().sequential()));
    signal_at(20, -SIGTERM);
    ASSERT_EQ(go_on(appending(study().on_threads(2))).status, saved_and_stopped);
    forget_signals();
    signal_at(50, -SIGKILL);
    ASSERT_EQ(go_on(appending(rolling_back(study()))).status, 128 + SIGKILL);
    forget_signals();
    signal_at(30, -SIGUSR1);
    EXPECT_TRUE(same_despite_rollbacks(expected, finish(appending(rolling_back(study())))));
}

// The limit on the size of a file stands for a full disk.
TEST_F(SavedRun, WarnsOfAFailedSaveAndKeepsTheOneBefore) {
    const auto cramped = [](const Command& command) { return command.in_shell(R"(ulimit -f 200; exec "$@")"); };
    const Command model = keeper().sequential();
    const Outcome expected = run(model);
    ASSERT_TRUE(pause(model, 10));
    const std::string first = read_file(saves() / "tidemark.save");
    signal_at(20, SIGUSR1);
    const Outcome warned = run(saving(cramped(model)), work());
    EXPECT_EQ(warned.status, 3);
    EXPECT_THAT(warned.err, testing::HasSubstr("tidemark: warning: the run could not be saved"));
    EXPECT_EQ(warned.files, expected.files);
    signal_at(20, SIGTERM);
    const Outcome stopped = run(saving(cramped(model)), work());
    EXPECT_EQ(stopped.status, 1);
    EXPECT_THAT(stopped.err, testing::EndsWith("File too large\n"));
    EXPECT_TRUE(read_file(saves() / "tidemark.save") == first);
    forget_signals();
    EXPECT_TRUE(same(expected, finish(model)));
}

// scripts/soak gives more seeds. Where a kill lands is left to the clock, and the result must not depend on it.
// A run that outlasts its kill pauses, so that enough is left for the last to roll back.
TEST_F(SavedRun, SurvivesKillsAtRandomMoments) {
    const Command model = keeper().with("TIDEMARK_END", "250");
    const Outcome expected = run(appending(model.sequential()));
    unsigned kills = 0;
    unsigned during_a_save = 0;
    for (const std::uint64_t seed : seeds_in("KILLS", 3)) {
        Stretches stretches;
        std::mt19937_64 dice(seed);
        for (int attempt = 0; attempt < 3; ++attempt) {
            const Command way = dice() % 4 == 0 ? model.sequential() : rolling_back(model, 2 + dice() % 2);
            const Command pausing = way.with("TIDEMARK_PAUSE_AT", std::to_string(160 + 10 * attempt));
            Process process(stretches.saving(appending(pausing.with("TIDEMARK_SAVE_EVERY", "0.01"))), stretches.work());
            ASSERT_TRUE(eventually([&] { return fs::exists(stretches.work() / "appended"); }));
            std::this_thread::sleep_for(std::chrono::microseconds(dice() % 120'000));
            kill(process.id(), SIGKILL);
            kills += process.wait() == 128 + SIGKILL ? 1 : 0;
            during_a_save += stretches.has_unfinished_save() ? 1 : 0;
        }
        ASSERT_TRUE(same_despite_rollbacks(expected, stretches.finish(appending(rolling_back(model)))))
            << "KILLS=" << seed;
    }
    std::cout << "saving: " << kills << " kills, " << during_a_save << " with a save unfinished\n";
}

// One process of the job is killed: a rank, or rank 0's proxy.
TEST_F(SavedRun, SurvivesKillsOfRanksAtRandomMoments) {
    const Command model = keeper().with("TIDEMARK_END", "60");
    const Outcome expected = run(appending(model.sequential()));
    unsigned kills = 0;
    unsigned during_a_save = 0;
    for (const std::uint64_t seed : seeds_in("KILLS", 1)) {
        Stretches stretches;
        std::mt19937_64 dice(seed);
        const auto ranks = [&] { return static_cast<unsigned>(2 + dice() % 2); };
        for (int attempt = 0; attempt < 2; ++attempt) {
            const auto progress = [&] {
                return fs::exists(stretches.work() / "latest") ? read_file(stretches.work() / "latest") : "";
            };
            const std::string before = progress();
            const Command pausing = model.with("TIDEMARK_PAUSE_AT", std::to_string(20 + 10 * attempt));
            const Command way = moving(pausing.with("TIDEMARK_SAVE_EVERY", "0.02"), ranks());
            Process process(stretches.saving(appending(way)), stretches.work());
            ASSERT_TRUE(eventually([&] { return progress() != before || process.ended(); }));
            std::this_thread::sleep_for(std::chrono::microseconds(dice() % 150'000));
            const std::vector<pid_t> family = process.family("keeper");
            if (!family.empty()) kill(family[dice() % family.size()], SIGKILL);
            kills += process.wait() != saved_and_stopped ? 1 : 0;
            during_a_save += stretches.has_unfinished_save() ? 1 : 0;
        }
        const Command last = seed % 3 == 2 ? rolling_back(model) : moving(model, ranks());
        ASSERT_TRUE(same_despite_rollbacks(expected, stretches.finish(appending(last)))) << "KILLS=" << seed;
    }
    std::cout << "saving: " << kills << " kills of ranks, " << during_a_save << " with a save unfinished\n";
}

bool has_status(pid_t process, const std::string& line) {
    return read_file("/proc/" + std::to_string(process) + "/status").find(line) != std::string::npos;
}

// The test stands for Slurm. The model holds still until the signal has been passed on to it.
class SlurmScript : public Keeper {
protected:
    // The `number`th of the docs.
    void survive_time_limits(int number, const Command& model, int signal) {
        const std::string page = read_file(source("docs/saving.md"));
        std::size_t begin = 0;
        for (int skipped = 0; skipped < number; ++skipped) begin = page.find("#!/bin/bash\n#SBATCH", begin + 1);
        const std::string script = page.substr(begin, page.find("```", begin) - begin);
        ASSERT_THAT(script, testing::HasSubstr("#SBATCH --signal=B:TERM@"));
        const Outcome expected = run(keeper().sequential().with("TIDEMARK_END", "10"));
        const Folder bin;
        write_file(bin / "scontrol", "#!/bin/sh\necho \"$*\"\n");
        fs::permissions(bin / "scontrol", fs::perms::owner_all);
        const std::string path = bin.path().string() + ':' + std::getenv("PATH");
        const Command job =
            model.in_shell(script).with("TIDEMARK_END", "10").with("SLURM_JOB_ID", "7").with("PATH", path);
        for (const int time : {3, 6}) ASSERT_NO_FATAL_FAILURE(reach_limit(job, time, signal));
        const Outcome last = run(job, work());
        EXPECT_EQ(last.status, expected.status);
        EXPECT_EQ(last.out + last.err, "");
        EXPECT_EQ(last.files.at("out.txt"), expected.out);
        EXPECT_EQ(last.files.at("err.txt"), expected.err);
    }

private:
    void reach_limit(const Command& job, int time, int signal) {
        signal_at(time, SIGSTOP);
        Process batch(job, work());
        pid_t model = 0;
        const auto is_stopped = [&] {
            for (const pid_t one : batch.family("keeper")) model = has_status(one, "State:\tT") ? one : model;
            return model != 0;
        };
        ASSERT_TRUE(eventually(is_stopped)) << batch.err();
        ASSERT_TRUE(eventually([&] { return has_status(batch.id(), "State:\tS"); }));
        kill(batch.id(), SIGTERM);
        std::ostringstream pending;
        pending << "ShdPnd:\t" << std::hex << std::setfill('0') << std::setw(16) << (1U << (signal - 1));
        ASSERT_TRUE(eventually([&] { return has_status(model, pending.str()); }));
        kill(model, SIGCONT);
        EXPECT_EQ(batch.wait(), saved_and_stopped);
        EXPECT_EQ(batch.out(), "requeue 7\n");
    }
};

TEST_F(SlurmScript, SurvivesTimeLimits) { survive_time_limits(1, keeper().sequential(), SIGTERM); }

// Variables stand for the allocation, and for the options of `ranked`.
TEST_F(SlurmScript, SurvivesThemOnRanks) {
    Command model = ranked(keeper(), 2);
    model.words = keeper().words;
    const Folder folder;
    write_file(folder / "hosts", "localhost slots=2\n");
    survive_time_limits(2,
                        model.with("OMPI_ALLOW_RUN_AS_ROOT", "1")
                            .with("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
                            .with("OMPI_MCA_btl", "self,vader")
                            .with("OMPI_MCA_orte_default_hostfile", folder / "hosts"),
                        SIGUSR2);
}

}  // namespace
}  // namespace tidemark::test
