// Runs that are both saved and forwarded.
#include <csignal>

#include "../../kernel/network/mpirun.h"
#include "../../kernel/saving/stretches.h"
#include "fixture.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

class SavedAndForwarded : public CollectorTest, protected Stretches {
protected:
    Command keeper(const std::string& kind = "plain") const {
        return {{built("tests/kernel/saving/keeper"), orders_.path(), kind}};
    }
    Command forwarded(const Command& model, unsigned threads = 2) const {
        return again(model, threads).with("TIDEMARK_FORWARD", endpoint_).with("TIDEMARK_RUN", "run");
    }
    // It relies on the save for the collector and the name.
    Command again(const Command& model, unsigned threads = 2) const {
        return model.shuffled("1").on_threads(threads).with("TIDEMARK_SPOOL", spools_);
    }
    void signal_at(int time, int signal) const { write_file(orders_ / std::to_string(time), std::to_string(signal)); }
    void forget_signal_at(int time) const { fs::remove(orders_ / std::to_string(time)); }

    // With the status and the statistics of `here`.
    Outcome at_collector(const Outcome& here, const std::string& name = "run") const {
        Outcome outcome{here.status, stored(name + "/stdout"), stored(name + "/stderr"), {}, here.stats};
        for (const fs::path& file : fs::directory_iterator(runs_ / name / "files"))
            outcome.files[file.filename()] = read_file(file);
        return outcome;
    }
    bool becomes(const std::string& state) const {
        return eventually([&] { return listed("run")["state"] == state; });
    }

    Folder orders_;
};

TEST_F(SavedAndForwarded, FollowersSeeEveryByteOnceAcrossSavesAStopAndAKill) {
    const Outcome expected = run(keeper().sequential());
    start();
    std::map<std::string, Process> followers;
    for (const char* stream : {"stdout", "stderr", "table", "late"})
        followers.try_emplace(stream, reader({"tail", "--follow", "-n", "all", "run", stream}));
    signal_at(5, SIGUSR1);
    signal_at(10, SIGTERM);
    signal_at(20, SIGUSR1);
    signal_at(45, SIGKILL);
    ASSERT_EQ(go_on(forwarded(keeper())).status, saved_and_stopped) << whole().err;
    EXPECT_EQ(listed("run")["state"], "saved");
    ASSERT_EQ(go_on(again(keeper(), 1)).status, 128 + SIGKILL) << whole().err;
    ASSERT_TRUE(becomes("stopped"));
    ASSERT_TRUE(eventually([&] { return followers.at("late").out().find("\n44 ") != npos; }));
    forget_signal_at(45);
    EXPECT_TRUE(same_despite_rollbacks(expected, at_collector(finish(forwarded(keeper(), 3)))));
    EXPECT_EQ(whole().out, "");
    EXPECT_EQ(listed("run")["status"], 3);
    for (auto& [stream, follower] : followers) {
        EXPECT_EQ(follower.wait(), 0) << follower.err();
        EXPECT_EQ(follower.out(), stream == "stdout"   ? expected.out
                                  : stream == "stderr" ? expected.err
                                                       : expected.files.at(stream));
        EXPECT_THAT(follower.err(), testing::Not(HasSubstr("truncated")));
    }
    const std::string& late = expected.files.at("late");
    EXPECT_EQ(run(reader({"tail", "--since", "40", "--until", "50", "run", "late"})).out,
              late.substr(0, late.find("\n50 ") + 1).substr(late.find("\n40 ") + 1));
}

TEST_F(SavedAndForwarded, ARunGoesOnWithOtherRanks) {
    const Outcome expected = run(keeper().sequential());
    const auto ranked = [&](unsigned ranks) {
        return on_ranks(forwarded(keeper(), 1), ranks).with("OMPI_MCA_odls_base_sigkill_timeout", "0");
    };
    start();
    Process follower(reader({"tail", "--follow", "-n", "all", "run"}));
    signal_at(5, SIGUSR1);
    ASSERT_TRUE(pause(ranked(2), 15));
    ASSERT_TRUE(pause(forwarded(keeper()), 30));
    EXPECT_TRUE(same_despite_rollbacks(expected, at_collector(finish(ranked(3)))));
    EXPECT_EQ(follower.wait(), 0) << follower.err();
    EXPECT_EQ(follower.out(), expected.out);
}

TEST_F(SavedAndForwarded, ARunKilledBeforeItsFirstSaveStartsAgainUnderTheNameThatItWasGiven) {
    const Outcome expected = run(keeper().sequential());
    start();
    const Command nameless = again(keeper()).with("TIDEMARK_FORWARD", endpoint_);
    signal_at(30, SIGKILL);
    ASSERT_EQ(go_on(nameless).status, 128 + SIGKILL);
    forget_signal_at(30);
    finish(nameless);
    const auto all = nlohmann::json::parse(run(reader({"runs", "--json"})).out);
    ASSERT_EQ(all.size(), 1U);
    const std::string name = all[0]["name"];
    EXPECT_TRUE(same_despite_rollbacks(expected, at_collector(whole(), name)));
    const Folder other;
    EXPECT_THAT(run(nameless.with("TIDEMARK_RUN", name).with("TIDEMARK_SAVE", other.path())).err,
                HasSubstr("is taken"));
}

TEST_F(SavedAndForwarded, StretchesThatWereSpooledGoFirst) {
    const Outcome expected = run(keeper().sequential());
    signal_at(10, SIGUSR1);
    ASSERT_TRUE(pause(forwarded(keeper()).with("TIDEMARK_FORWARD_WAIT", "0"), 20));
    EXPECT_THAT(whole().err, HasSubstr("tidemark deliver"));
    EXPECT_EQ(std::distance(fs::directory_iterator(spools_), {}), 2);
    start();
    EXPECT_TRUE(same_despite_rollbacks(expected, at_collector(finish(again(keeper())))));
    EXPECT_TRUE(fs::is_empty(spools_));
}

TEST_F(SavedAndForwarded, WithTeeTwoSimulationsAreWholeInBothPlacesThoughTheFolderMoves) {
    const Command model = keeper("twice").with("TIDEMARK_END", "30").in_shell(R"(exec "$@" >> ../out 2>> ../err)");
    const Outcome expected = run(keeper("twice").with("TIDEMARK_END", "30").sequential());
    start();
    signal_at(20, SIGTERM);  // in each
    const Command teeing = forwarded(model).with("TIDEMARK_TEE", "1");
    ASSERT_EQ(go_on(teeing).status, saved_and_stopped);
    const fs::path moved = work().parent_path() / "moved";
    fs::rename(work(), moved);
    ASSERT_EQ(run(saving(teeing), moved).status, saved_and_stopped);
    Outcome here = run(saving(teeing), moved);
    EXPECT_TRUE(same_despite_rollbacks(expected, at_collector(here)));
    here.out = read_file(moved / "../out");
    here.err = read_file(moved / "../err");
    EXPECT_TRUE(same(expected, here));
}

TEST_F(SavedAndForwarded, ACopyAtTheCollectorServesAContinuationWithALaterEnd) {
    const Command model = keeper();
    start();
    ASSERT_TRUE(pause(forwarded(model.with("TIDEMARK_END", "30")), 20));
    EXPECT_TRUE(refused(run(saving(model.sequential()), work()), 2, {"--sequential", "forwarded"}));
    const Command longer = again(model).with("TIDEMARK_END", "60").with("TIDEMARK_RUN", "longer");
    EXPECT_TRUE(refused(run(saving(longer), work()), 1, {"saved point"}));
    ASSERT_EQ(finish(again(model)).status, 3);
    ASSERT_TRUE(eventually([&] { return fs::file_size(runs_ / "run/.journal") < 2000; }));
    fs::copy(runs_ / "run", runs_ / "longer", fs::copy_options::recursive);
    EXPECT_TRUE(same_despite_rollbacks(run(model.sequential()), at_collector(finish(longer), "longer")));
    EXPECT_TRUE(same(run(model.with("TIDEMARK_END", "30").sequential()), at_collector(whole())));
}

TEST_F(SavedAndForwarded, AStudyOfOneRunEndsWithItsTable) {
    const Command study = keeper("study").with("TIDEMARK_REPLICATIONS", "1");
    const Outcome expected = run(study.sequential());
    ASSERT_THAT(expected.out, HasSubstr("total"));
    start();
    ASSERT_TRUE(pause(forwarded(study), 20));
    EXPECT_EQ(finish(again(study)).status, 0);
    EXPECT_EQ(stored("run/stdout"), expected.out);
    EXPECT_EQ(whole().out, "");
}

}  // namespace
}  // namespace tidemark::test
