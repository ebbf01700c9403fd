#include "programs.h"

namespace tidemark::test {
namespace {

class StdioFamily : public testing::TestWithParam<const char*> {
protected:
    static void expect_yardsticks_bytes(const std::string& script) {
        const Outcome expected = run(program("stdio-yardstick").in_shell(script));
        ASSERT_EQ(expected.status, 0);
        const Command model = program(std::string("stdio-") + GetParam()).in_shell(script);
        EXPECT_TRUE(same(expected, run(model.sequential())));
        EXPECT_TRUE(same(expected, run(model.on_threads(1))));
        EXPECT_TRUE(same_despite_rollbacks(expected, run(model.on_threads(3))));
    }
};

TEST_P(StdioFamily, WritesAndReturnsWhatGlibcDoes) { expect_yardsticks_bytes(R"("$@")"); }
TEST_P(StdioFamily, MixesStdoutAndStderrInOneFileAsGlibcDoes) { expect_yardsticks_bytes(R"("$@" 2>&1)"); }
TEST_P(StdioFamily, MixesStdoutAndStderrInOnePipeAsGlibcDoes) { expect_yardsticks_bytes(R"("$@" 2>&1 | cat)"); }

INSTANTIATE_TEST_SUITE_P(Builds, StdioFamily, testing::Values("plain", "fortified"), name_of);

class OrdinaryCode : public testing::TestWithParam<const char*> {};

TEST_P(OrdinaryCode, WorksInAHandlerInEveryMode) {
    const Outcome expected = run(program("ordinary-yardstick", {GetParam()}));
    ASSERT_EQ(expected.status, 0);
    const Command model = program("ordinary", {GetParam()});
    EXPECT_TRUE(same(expected, run(model.sequential())));
    EXPECT_TRUE(same(expected, run(model.on_threads(1))));
    EXPECT_TRUE(same_despite_rollbacks(expected, run(model.on_threads(3))));
}

INSTANTIATE_TEST_SUITE_P(Kinds, OrdinaryCode,
                         testing::Values("containers", "large_state", "c_allocation", "exceptions", "statics",
                                         "standard_streams", "file_streams", "reading", "seeking", "shared_streams",
                                         "locales", "locks", "library_state"),
                         name_of);

TEST(ManyFiles, CanBeOpenPastTheSoftLimitInEveryMode) {
    const Outcome expected = run(program("ordinary-yardstick", {"many_files"}));
    ASSERT_EQ(expected.status, 0);
    const Command model = program("ordinary", {"many_files"}).in_shell(R"(ulimit -Sn 64 && "$@")");
    EXPECT_TRUE(same(expected, run(model.sequential())));
    EXPECT_TRUE(same_despite_rollbacks(expected, run(model.on_threads(3))));
}

TEST(ChildProcess, PrintsAfterAllThatCameBeforeItInEveryMode) {
    const Command model = program("ordinary", {"other_process"});
    const Outcome expected = run(model.sequential());
    EXPECT_THAT(expected.out, testing::ContainsRegex("\n[0-9.]+ 0 [0-9]+\nfrom a child\n"));
    EXPECT_TRUE(same_despite_rollbacks(expected, run(model.on_threads(3))));
}

}  // namespace
}  // namespace tidemark::test
