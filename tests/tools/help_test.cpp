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

TEST(Help, AModelsExamplesUseItsName) {
    EXPECT_THAT(run({{built("bin/tidemark-phold"), "--help"}}).out, HasSubstr("Examples:\n  tidemark-phold --end"));
}

TEST(Version, IsToldByEveryProgram) {
    for (const std::string program : {"tidemark", "tidemark-outputd", "tidemark-phold"})
        EXPECT_THAT(run({{built("bin/" + program), "--version"}}).out, HasSubstr(TIDEMARK_VERSION)) << program;
}

}  // namespace
}  // namespace tidemark::test
