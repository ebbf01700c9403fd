// Saves that signals and the clock ask for, and runs that are killed.
#include <random>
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
TEST_F(SavedRun, SurvivesKillsAtRandomMoments) {
    const Command model = keeper().with("TIDEMARK_END", "200");
    const Outcome expected = run(appending(model.sequential()));
    unsigned kills = 0;
    unsigned during_a_save = 0;
    for (const std::uint64_t seed : seeds_in("KILLS", 3)) {
        Stretches stretches;
        std::mt19937_64 dice(seed);
        for (int attempt = 0; attempt < 3; ++attempt) {
            const Command way = dice() % 4 == 0 ? model.sequential() : rolling_back(model, 2 + dice() % 2);
            Process process(stretches.saving(appending(way.with("TIDEMARK_SAVE_EVERY", "0.01"))), stretches.work());
            ASSERT_TRUE(eventually([&] { return fs::exists(stretches.work() / "appended"); }));
            std::this_thread::sleep_for(std::chrono::microseconds(dice() % 120'000));
            kill(process.id(), SIGKILL);
            kills += process.wait() == 128 + SIGKILL ? 1 : 0;
            during_a_save += fs::exists(stretches.saves() / "tidemark.save.new") ? 1 : 0;
        }
        ASSERT_TRUE(same(expected, stretches.finish(appending(rolling_back(model))))) << "KILLS=" << seed;
    }
    std::cout << "saving: " << kills << " kills, " << during_a_save << " with a save unfinished\n";
}

bool has_status(pid_t process, const std::string& line) {
    return read_file("/proc/" + std::to_string(process) + "/status").find(line) != std::string::npos;
}

// The test stands for Slurm. The model holds still until the script has passed the signal on.
TEST_F(SavedRun, SurvivesTimeLimitsWithTheScriptOfTheDocs) {
    const std::string page = read_file(source("docs/saving.md"));
    const std::size_t begin = page.find("#!/bin/bash\n#SBATCH");
    const std::string script = page.substr(begin, page.find("```", begin) - begin);
    ASSERT_THAT(script, testing::HasSubstr("#SBATCH --signal=B:TERM@"));
    const Outcome expected = run(keeper().sequential());
    const Folder bin;
    write_file(bin / "scontrol", "#!/bin/sh\necho \"$*\"\n");
    fs::permissions(bin / "scontrol", fs::perms::owner_all);
    const std::string path = bin.path().string() + ':' + std::getenv("PATH");
    const Command job = keeper().sequential().in_shell(script).with("SLURM_JOB_ID", "7").with("PATH", path);
    for (const int time : {20, 40}) {
        signal_at(time, SIGSTOP);
        Process batch(job, work());
        const auto is_stopped = [&] {
            const std::vector<pid_t> models = batch.family("keeper");
            return !models.empty() && has_status(models.front(), "State:\tT");
        };
        ASSERT_TRUE(eventually(is_stopped)) << batch.err();
        ASSERT_TRUE(eventually([&] { return has_status(batch.id(), "State:\tS"); }));
        const pid_t model = batch.family("keeper").front();
        kill(batch.id(), SIGTERM);
        ASSERT_TRUE(eventually([&] { return has_status(model, "ShdPnd:\t0000000000004000"); }));
        kill(model, SIGCONT);
        EXPECT_EQ(batch.wait(), saved_and_stopped);
        EXPECT_EQ(batch.out(), "requeue 7\n");
    }
    const Outcome last = run(job, work());
    EXPECT_EQ(last.status, expected.status);
    EXPECT_EQ(last.out + last.err, "");
    EXPECT_EQ(last.files.at("out.txt"), expected.out);
    EXPECT_EQ(last.files.at("err.txt"), expected.err);
}

}  // namespace
}  // namespace tidemark::test
