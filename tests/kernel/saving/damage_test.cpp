// What cannot be saved or resumed is refused by name, and nothing is touched.
#include "keeper.h"

namespace tidemark::test {
namespace {

class Refusal : public Keeper {
protected:
    // `command` is to resume.
    testing::AssertionResult is_refused(const Command& command, const std::vector<std::string>& parts) {
        const Outcome before = run({{"true"}}, work());
        const Outcome outcome = run(saving(command), work());
        if (outcome.files != before.files || !outcome.out.empty())
            return testing::AssertionFailure() << "it has written";
        return refused(outcome, 2, parts);
    }
    static Command phold(std::vector<std::string> words) {
        words.insert(words.begin(), built("bin/tidemark-phold"));
        return {words};
    }
};

TEST_F(Refusal, OfADamagedSave) {
    ASSERT_TRUE(pause(keeper(), 10));
    const fs::path file = saves() / "tidemark.save";
    const std::string whole = read_file(file);
    for (const std::size_t at : {0UL, 14UL, 40UL, whole.size() / 2, whole.size() - 1}) {
        std::string flipped = whole;
        flipped[at] ^= 2;
        for (const std::string& damaged : {flipped, whole.substr(0, at)}) {
            write_file(file, damaged);
            EXPECT_TRUE(is_refused(keeper(), {"is damaged"})) << at;
        }
    }
    EXPECT_TRUE(refused(run({{built("bin/tidemark"), "saved", saves()}}), 2, {"is damaged"}));
    write_file(file, whole);
    for (const fs::path& other : fs::directory_iterator(saves())) {
        if (other.filename().string().starts_with("tidemark.files-")) write_file(other, "");
    }
    EXPECT_TRUE(is_refused(keeper(), {"tidemark.files-", "damaged"}));
}

TEST_F(Refusal, SparesASaveOfVersion1ThatIsOnlyDescribed) {
    fs::create_directories(saves());
    write_file(saves() / "tidemark.save",
               "tidemark-save 1\nprogram ./model\noptions --lps 4\nrelease 0.1.0\ndate 1798000000\nsimulation 1\n"
               "time 9.5\nend 60\nlps 4\nevents 1234\npending 4\n\nmemory" +
                   std::string("\xcc\x2a\xa7\x83\x40\xfc\x4f\xb8", 8));
    const Outcome outcome = run({{built("bin/tidemark"), "saved", saves()}});
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_THAT(outcome.out, testing::HasSubstr("1,234 run, 4 pending"));
}

TEST_F(Refusal, OfAnotherProgramLibraryOrOptions) {
    ASSERT_TRUE(pause(keeper(), 10));
    EXPECT_TRUE(is_refused(phold({}), {"another program", "keeper"}));
    EXPECT_TRUE(is_refused(keeper().with("LD_PRELOAD", "libz.so.1"), {"library"}));
    EXPECT_TRUE(is_refused(keeper("other"), {"other 0: the run was saved with", "plain"}));
    EXPECT_TRUE(is_refused(keeper().with("TIDEMARK_SEED", "2"), {"TIDEMARK_SEED=2"}));
    EXPECT_TRUE(is_refused(keeper().with("TIDEMARK_END", "30"), {"--end 30", "ends at 60"}));
    EXPECT_TRUE(is_refused(keeper().with("TIDEMARK_THREADS", "many"), {"TIDEMARK_THREADS=many"}));
    EXPECT_TRUE(is_refused(keeper().with("TIDEMARK_FORWARD", "ipc://nobody"), {"--forward"}));
}

TEST_F(Refusal, OfFilesThatAreNotAsTheyWere) {
    ASSERT_TRUE(pause(appending(keeper().sequential()), 50));
    for (const char* name : {"table", "appended", "input"}) {
        const std::string whole = read_file(work() / name);
        write_file(work() / name, "");
        EXPECT_TRUE(is_refused(keeper(), {name, "is shorter"}));
        fs::remove(work() / name);
        EXPECT_TRUE(is_refused(keeper(), {name, "is missing"}));
        write_file(work() / name, whole);
    }
    const std::string input = read_file(work() / "input");
    write_file(work() / "input", 'L' + input.substr(1));
    EXPECT_TRUE(is_refused(keeper(), {"input has changed"}));
    write_file(work() / "input", input);
    fs::resize_file(work() / "out", 100);
    EXPECT_TRUE(is_refused(keeper().in_shell(R"(exec "$@" >> out)"), {"out is shorter", "100 bytes"}));
}

TEST_F(Refusal, OfALaterEndThatTheModelWouldHaveUsed) {
    const Command model{{built("bin/tidemark-pcs"), "--lps", "4"}};
    ASSERT_TRUE(pause(model.with("TIDEMARK_END", "10"), 5));
    EXPECT_TRUE(is_refused(model.with("TIDEMARK_END", "20"), {"--end 20", "made use of its end time"}));
}

TEST_F(Refusal, OfStateThatCannotBeSaved) {
    for (const auto& [kind, name] : {std::pair("socket", "a socket"),
                                     {"pipe", "a pipe"},
                                     {"temporary", "temporary file"},
                                     {"mapping", "a shared mapping"},
                                     {"alarm", "an alarm"},
                                     {"thread", "a thread"},
                                     {"stdin", "a part of its input"}}) {
        Stretches stretches;
        signal_at(1, SIGUSR1);
        const Outcome outcome = stretches.go_on(keeper(kind).in_shell(R"("$@" <<< ab)"));
        EXPECT_EQ(outcome.status, 2) << kind;
        EXPECT_THAT(outcome.err, testing::ContainsRegex(std::string("tidemark: the run cannot be saved: .*") + name));
        EXPECT_FALSE(fs::exists(stretches.saves() / "tidemark.save"));
    }
}

TEST_F(Refusal, OfOptionsThatDoNotGoTogether) {
    EXPECT_TRUE(refused(run(phold({"--pause-at", "1"})), 2, {"--pause-at needs --save"}));
    EXPECT_TRUE(refused(run(phold({"--save-every", "1"})), 2, {"--save-every needs --save"}));
    EXPECT_TRUE(refused(run(phold({"--resume", "none"})), 2, {"no run is saved in none"}));
    EXPECT_TRUE(refused(run(keeper().with("TIDEMARK_RESUME", "none")), 2, {"no run is saved in none"}));
    EXPECT_TRUE(refused(run(phold({"--save", "/dev/null/saves"})), 2, {"/dev/null/saves"}));
    EXPECT_TRUE(is_refused(phold({"--replications", "2", "--pause-at", "1"}), {"a study", "--pause-at"}));
    EXPECT_TRUE(is_refused(phold({"--check-rollback"}), {"--check-rollback"}));
    EXPECT_TRUE(refused(run({{built("bin/tidemark"), "saved", "none"}}), 2, {"no run is saved in none"}));
}

TEST_F(Refusal, OfADamagedPartOnAnyRank) {
    ASSERT_TRUE(pause(ranked(keeper(), 2), 10));
    ASSERT_EQ(parts().size(), 2);
    for (const fs::path& part : parts()) {
        const std::string name = part.filename();
        const std::string whole = read_file(part);
        std::string flipped = whole;
        flipped[whole.size() / 2] ^= 2;
        write_file(part, flipped);
        EXPECT_TRUE(is_refused(moving(keeper(), 2), {"is damaged", name, "checksum"}));
        EXPECT_TRUE(refused(run({{built("bin/tidemark"), "saved", saves()}}), 2, {"is damaged", name}));
        fs::remove(part);
        EXPECT_TRUE(is_refused(keeper(), {name, "is missing"}));
        write_file(part, whole);
    }
    EXPECT_TRUE(is_refused(moving(phold({}), 2), {"another program"}));
}

TEST_F(Refusal, OfARunThatHasStartedAProgramSinceItsSave) {
    const Command model = appending(keeper("program").sequential());
    const Outcome expected = run(model);
    ASSERT_TRUE(pause(model, 20));
    signal_at(40, SIGKILL);
    ASSERT_EQ(go_on(model).status, 128 + SIGKILL);
    forget_signals();
    EXPECT_TRUE(is_refused(keeper("program"), {"has called system", ".lasting"}));
    fs::remove(work() / "log");
    for (const fs::path& path : fs::directory_iterator(saves())) {
        if (path.extension() == ".lasting") fs::remove(path);
    }
    ASSERT_TRUE(pause(model, 35));
    EXPECT_TRUE(same(expected, finish(model)));
}

}  // namespace
}  // namespace tidemark::test
