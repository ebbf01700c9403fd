#include "support/outcome.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

// What Tab offers after these words, of which the last is unfinished.
std::string completions(std::vector<std::string> words) {
    words.front() = built("bin/" + words.front());
    words.insert(words.begin(), source("man/completion.bash"));
    return run(Command{words}.in_shell(R"(source "$1"; COMP_WORDS=("${@:2}"); COMP_CWORD=$(($# - 2))
        _tidemark "$2" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo -n "${COMPREPLY[*]}")"))
        .out;
}

TEST(Completion, OffersCommandsFlagsAndTheirValues) {
    EXPECT_EQ(completions({"tidemark", "co"}), "compare collect");
    EXPECT_EQ(completions({"tidemark", "tail", "--f"}), "--from --follow");
    EXPECT_EQ(completions({"tidemark-phold", "--thr"}), "--threads");
    EXPECT_EQ(completions({"tidemark-phold", "--scheduler", "b"}), "bound");
    EXPECT_EQ(completions({"tidemark-phold", "--scheduler", "=", "c"}), "conservative");
    EXPECT_EQ(completions({"tidemark-phold", "--rebind", "o"}), "on off");
    EXPECT_EQ(completions({"tidemark-traffic", "--mem"}), "--memory-limit");
    EXPECT_EQ(completions({"tidemark", "compare", "mapfil"}), "mapfile");
    EXPECT_EQ(completions({"tidemark", "report", ""}), "");  // which leaves it to the names of files
}

TEST(Help, EveryCommandHasExamplesAndAManPage) {
    std::istringstream commands(completions({"tidemark", ""}));
    int seen = 0;
    for (std::string command; commands >> command; ++seen) {
        EXPECT_THAT(run({{built("bin/tidemark"), command, "--help"}}).out, HasSubstr("Examples:\n  tidemark"));
        const Outcome page = run({{"man", "--warnings", "-l", built("share/man/man1/tidemark-" + command + ".1")}});
        EXPECT_THAT(page.out, testing::AllOf(HasSubstr("SYNOPSIS"), HasSubstr("EXAMPLES"))) << command;
        EXPECT_EQ(page.err, "");
    }
    EXPECT_GE(seen, 8);
}

TEST(Help, EveryFlagOfAModelIsInItsManPageAndInTheManual) {
    std::string manual = read_file(source("docs/options.md")) + read_file(source("docs/classic-interface.md"));
    for (const auto& page : fs::directory_iterator(source("docs/models"))) manual += read_file(page);
    for (const std::string model : {"phold", "pcs", "traffic", "epidemic", "airport", "clinic"}) {
        const Command man{{"man", "--warnings", "-l", built("share/man/man1/tidemark-" + model + ".1")}};
        const Outcome page = run(man);
        EXPECT_THAT(page.out, HasSubstr("\nRUN OPTIONS\n")) << model;
        EXPECT_EQ(page.err, "");
        std::istringstream flags(completions({"tidemark-" + model, "--"}));
        int seen = 0;
        for (std::string flag; flags >> flag; ++seen) {
            EXPECT_THAT(page.out, testing::ContainsRegex("\n {7}(-., )?" + flag + "[ =\n]")) << model;
            EXPECT_TRUE(flag == "--usage" || manual.find(flag) != std::string::npos) << flag << " of " << model;
        }
        EXPECT_GT(seen, 20);
    }
}

TEST(Help, IsOfferedAfterAMistake) {
    const std::string tool = built("bin/tidemark");
    EXPECT_THAT(run({{tool}}).err, HasSubstr("Subcommands:"));
    EXPECT_TRUE(refused(run({{tool, "nwe", "ring"}}), 2, {"'nwe' is not a command", "tidemark --help"}));
    EXPECT_TRUE(refused(run({{tool, "report"}}), 2, {"STATS", "tidemark report --help"}));
    EXPECT_TRUE(refused(run({{built("bin/tidemark-phold"), "--thread", "2"}}), 2, {"no option --thread (see --help)"}));
    EXPECT_THAT(run({{tool, "compare", "--help"}}).out, HasSubstr("compare [OPTIONS] MODEL [ARGUMENTS...]\n"));
}

TEST(Help, AModelsExamplesUseItsName) {
    EXPECT_THAT(run({{built("bin/tidemark-phold"), "--help"}}).out, HasSubstr("Examples:\n  tidemark-phold --end"));
}

TEST(Version, IsToldByEveryProgram) {
    for (const std::string program : {"tidemark", "tidemark-outputd", "tidemark-phold"})
        EXPECT_THAT(run({{built("bin/" + program), "--version"}}).out, HasSubstr(TIDEMARK_VERSION)) << program;
}

}  // namespace
}  // namespace tidemark::test
