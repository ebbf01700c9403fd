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
                                         "standard_streams", "file_streams", "reading", "seeking"),
                         name_of);

}  // namespace
}  // namespace tidemark::test
