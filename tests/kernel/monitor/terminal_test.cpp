// Runs models in tmux, and reads what a user would see.
#include <csignal>
#include <thread>

#include "support/outcome.h"

namespace tidemark::test {
namespace {

using testing::MatchesRegex;

// A run that did not go parallel adds why.
constexpr const char* summary =
    "tidemark: [0-9,]+ events in [^\n]*\ntidemark: [^\n]*peak memory [^\n]*\n(tidemark: [A-Z][^[]*\n)?";

// A terminal in which bash runs `script`, in which `watched` is the test's model.
class Screen {
public:
    explicit Screen(const std::string& script, unsigned threads = 2) {
        write_file(folder_ / "tmux.conf", "set -g history-limit 1000000\nset -g status off\n");
        write_file(folder_ / "script",
                   "watched() { bash -c 'echo $$ >pid; exec \"$0\" \"$@\"' \"$WATCHED\" \"$@\"; }\n" + script +
                       "\nprintf '[prompt]'; read -r");
        const Command start = tmux({"-f", "tmux.conf", "new-session", "-d", "-x", "100", "-y", "10", "bash", "script"})
                                  .with("WATCHED", built("tests/kernel/monitor/watched"))
                                  .with("PHOLD", built("bin/tidemark-phold"))
                                  .with("TIDEMARK_STATS", "");
        EXPECT_EQ(run(start.on_threads(threads), folder_.path()).err, "");
    }
    ~Screen() { run(tmux({"kill-server"})); }
    Screen(const Screen&) = delete;
    Screen& operator=(const Screen&) = delete;

    // With all that has scrolled away.
    std::string text() const {
        std::string text = run(tmux({"capture-pane", "-p", "-S", "-"})).out;
        return text.erase(text.find_last_not_of('\n') + 1);
    }
    std::string once_it_shows(const std::string& part) const {
        std::string seen;
        EXPECT_TRUE(eventually([&] { return (seen = text()).find(part) != std::string::npos; })) << seen;
        return seen;
    }
    std::string at_the_end() const { return once_it_shows("[prompt]"); }
    void signal_model(int number) const { kill(std::stoi(read_file(folder_ / "pid")), number); }

private:
    Command tmux(std::vector<std::string> words) const {
        words.insert(words.begin(), {"tmux", "-S", folder_ / "socket"});
        return {words};
    }

    Folder folder_;
};

// What is left after the lines of `watched chatty`, which must be whole and in order.
std::string after_the_lines(const std::string& text) {
    std::size_t at = 0;
    for (int number = 0;; ++number) {
        const std::string line = "line " + std::to_string(number) + " ends\n";
        if (text.compare(at, line.size(), line) != 0) return text.substr(at);
        at += line.size();
    }
}

TEST(Summary, EndsWithWhyARunDidNotGoParallel) {
    const Screen screen("watched asking");
    screen.once_it_shows("Running...");
    std::this_thread::sleep_for(std::chrono::milliseconds(300));  // A shorter run is not judged.
    screen.signal_model(SIGUSR1);
    EXPECT_THAT(screen.at_the_end(), testing::HasSubstr(" of them in parallel"));
    EXPECT_THAT(screen.text(),
                testing::HasSubstr("\ntidemark: Events run alone for a call of access at watched.c:18. "));
}

TEST(ProgressLine, StaysBelowLinesThatArePrintedInPieces) {
    for (const unsigned threads : {1U, 2U}) {
        const Screen screen("watched chatty", threads);
        const std::string early = screen.once_it_shows(" left");
        EXPECT_THAT(after_the_lines(early),
                    MatchesRegex("[0-9.]+% . GVT [0-9]+ . [0-9.k]+ events/s . efficiency [0-9]+% "
                                 ". [1-9][0-9.k]* lines . [^\n]* left"));
        screen.once_it_shows("line " + std::to_string(std::ranges::count(early, '\n') + 300) + " ends");
        screen.signal_model(SIGUSR1);
        EXPECT_THAT(after_the_lines(screen.at_the_end()),
                    MatchesRegex(std::string("(line [0-9]+\n)?") + summary + "\\[prompt]"));
    }
}

TEST(ProgressLine, LeavesAloneALineThatMainHasBegun) {
    const Screen screen("watched");
    EXPECT_THAT(screen.once_it_shows(" left"), MatchesRegex("Running...\n[0-9.]+% [^\n]* left"));
    screen.signal_model(SIGUSR1);
    EXPECT_THAT(screen.at_the_end(), MatchesRegex(std::string("Running... done\n") + summary + "\\[prompt]"));
}

TEST(ProgressLine, IsShownWhileTheOutputGoesElsewhere) {
    const Screen screen("watched chatty | cat >file; grep -c -v -E '^line [0-9]+( ends)?$' file");
    screen.once_it_shows(" left");
    screen.signal_model(SIGUSR1);
    EXPECT_THAT(screen.at_the_end(), MatchesRegex(std::string(summary) + "0\n\\[prompt]"));
}

TEST(Summary, IsLeftOutWhereItIsUnwantedOrCouldMix) {
    const std::string model = R"("$PHOLD" --lps 2 --end 9 --print-share 1)";
    EXPECT_THAT(Screen(model + " --sequential").at_the_end(), testing::HasSubstr("\ntidemark: "));
    for (const std::string& script : {"TIDEMARK_PROGRESS=0 " + model, "TERM=dumb " + model, model + " 2>file; cat file",
                                      model + " | cat", "set -m; " + model + " & wait"}) {
        EXPECT_THAT(Screen(script).at_the_end(), testing::Not(testing::HasSubstr("tidemark: "))) << script;
    }
}

}  // namespace
}  // namespace tidemark::test
