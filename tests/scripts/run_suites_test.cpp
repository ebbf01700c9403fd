// scripts/run-suites, on a build tree whose one test is a shell script.
#include "support/outcome.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

Outcome run_suites(const std::string& script, const std::string& suite = "small", const std::string& properties = "") {
    const Folder tree;
    write_file(tree / "test.sh", script);
    write_file(tree / "CTestTestfile.cmake",
               "add_test(Small.Test sh test.sh)\n"
               "set_tests_properties(Small.Test PROPERTIES LABELS small SKIP_REGULAR_EXPRESSION SKIPPED " +
                   properties + ")\n");
    return run({{source("scripts/run-suites"), tree.path(), "small", suite}});
}

// As GoogleTest prints it.
std::string skip_because(const std::string& reason) {
    return "printf '%s\\n' 'small_test.cpp:1: Skipped' '" + reason + "' '[  SKIPPED ] Small.Test'";
}

testing::AssertionResult fails_with(const Outcome& outcome, const std::string& message) {
    if (outcome.status == 1 && outcome.err.find(message) != std::string::npos) return testing::AssertionSuccess();
    return testing::AssertionFailure() << "status " << outcome.status << " and:\n" << outcome.err;
}

TEST(RunSuites, GivesTheStatusOfTheTests) {
    EXPECT_EQ(run_suites("true").status, 0);
    EXPECT_EQ(run_suites("false").status, 1);
}

TEST(RunSuites, FailsForASuiteWithNoTests) {
    EXPECT_TRUE(fails_with(run_suites("true", "absent"), "the suite absent has no tests"));
}

TEST(RunSuites, FailsForATestThatIsSkippedOrDisabled) {
    EXPECT_TRUE(fails_with(run_suites(skip_because("it takes two cores")), "Small.Test: it takes two cores"));
    EXPECT_TRUE(fails_with(run_suites("true", "small", "DISABLED ON"), "Small.Test: it is disabled"));
}

TEST(RunSuites, OnlyNamesASkipForAProcessorFeature) {
    const Outcome outcome = run_suites(skip_because("this processor has no AVX-512"));
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_THAT(outcome.out, HasSubstr("skipped Small.Test: this processor has no AVX-512"));
}

TEST(RunSuites, FailsForAFindingInAProcessThatTheTestIgnores) {
    const std::string script = R"(echo 'int main(int n, char** v) { return n + 2147483647 + !v; }' >child.c
        gcc -fsanitize=undefined child.c -o child && ./child 2>/dev/null; true)";
    EXPECT_TRUE(fails_with(run_suites(script), "signed integer overflow"));
}

}  // namespace
}  // namespace tidemark::test
