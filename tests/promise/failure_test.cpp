#include <csignal>

#include "programs.h"

namespace tidemark::test {
namespace {

struct Failure {
    const char* kind;
    int status;
    const char* line;  // what Tidemark's own line must say, if there is one
};

void PrintTo(const Failure& failure, std::ostream* out) { *out << failure.kind; }

class FailingEvent : public testing::TestWithParam<Failure> {
protected:
    static constexpr std::string_view before =
        "LP 0 at 1\nLP 1 at 1\nLP 1 at 2, informed\nLP 0 at 3\nLP 1 at 3, informed\n";

    static Outcome run_sequentially(const char* when) {
        return run(program("failing", {GetParam().kind, when}).sequential());
    }
    static Outcome run_with_a_wrong_guess(const char* when) {
        const Folder folder;
        Outcome outcome = run(program("failing", {GetParam().kind, when, folder / "gate"}).on_threads(2));
        EXPECT_TRUE(fs::exists(folder / "gate")) << "the event never ran on a wrong guess";
        return outcome;
    }
};

TEST_P(FailingEvent, LeavesNoTraceIfItIsUndone) {
    const Outcome expected = run_sequentially("guess");
    ASSERT_EQ(expected.out, std::string(before) + "LP 0 at 5\nLP 1 at 5, informed\nthe end\n");
    EXPECT_TRUE(same_despite_rollbacks(expected, run_with_a_wrong_guess("guess")));
}

TEST_P(FailingEvent, EndsTheRunAsSequentiallyIfItCommits) {
    const Outcome expected = run_sequentially("real");
    EXPECT_EQ(expected.status, GetParam().status);
    EXPECT_EQ(expected.out, std::string(before) + (expected.status == 0 ? "the end\n" : ""));
    if (GetParam().line != nullptr) {
        EXPECT_THAT(expected.err,
                    testing::ContainsRegex(std::string("tidemark: LP 1 at time 3, in an event of type 1: ") +
                                           GetParam().line + "[^\n]*\n$"));
    }
    const Outcome outcome = run_with_a_wrong_guess("real");
    EXPECT_TRUE(same_despite_rollbacks(expected, outcome));
    EXPECT_EQ(expected.stats.at("events_committed"), 5);
    EXPECT_EQ(outcome.stats.at("events_committed"), 5);
}

constexpr Failure failures[] = {
    {"exit", 7, nullptr},
    {"stop", 0, nullptr},
    {"abort", 128 + SIGABRT, "Aborted.*--sequential"},
    {"assert", 128 + SIGABRT, "Aborted"},
    {"exception", 128 + SIGABRT, "Aborted"},
    {"terminate", 128 + SIGABRT, "Aborted"},
    {"segfault", 128 + SIGSEGV, "Segmentation fault.*--sequential"},
    {"bad_string", 128 + SIGSEGV, "Segmentation fault"},
    {"division", 128 + SIGFPE, "Floating point exception"},
    {"stack", 128 + SIGSEGV, "Segmentation fault"},
    {"past", 1, "it sent an event into the past, to time 2.5"},
    {"nan", 1, "it sent an event whose time is not a number"},
    {"receiver", 1, "it sent an event to an unknown receiver, LP 2"},
};

INSTANTIATE_TEST_SUITE_P(Kinds, FailingEvent, testing::ValuesIn(failures), testing::PrintToStringParamName());

TEST(EndlessLoop, LeavesNoTraceIfOnlyAWrongGuessLeadsToIt) {
    const Folder folder;
    EXPECT_TRUE(same_despite_rollbacks(run(program("failing", {"endless", "guess"}).sequential()),
                                       run(program("failing", {"endless", "guess", folder / "gate"}).on_threads(2))));
    EXPECT_TRUE(fs::exists(folder / "gate"));
}

class SlowEvent : public testing::TestWithParam<const char*> {};

TEST_P(SlowEvent, IsInterruptedAndThenRunsToItsEnd) {
    const std::string kind = GetParam();
    const std::string cause = kind == "verbose" ? "megabytes of output" : "an event that ran for very long";
    const Command model = program("failing", {kind, "real"});
    const Outcome expected = run(model.sequential());
    ASSERT_THAT(expected.out, testing::EndsWith("the end\n"));
    for (const Command& command : {model.under("bound"), model.under("shared"), model.conservative("1")}) {
        Process process(command.on_threads(2));
        EXPECT_TRUE(same(expected, finish(process)));
        EXPECT_THAT(process.stats(), testing::HasSubstr(R"("run_alone_because": ")" + cause));
    }
}

INSTANTIATE_TEST_SUITE_P(Kinds, SlowEvent, testing::Values("slow", "drowsy", "verbose"), name_of);

TEST(DoubleFree, IsNamedIfItCommits) {
    EXPECT_TRUE(
        refused(run(program("failing", {"free_twice", "real"}).on_threads(2)), 1, {"LP 1 at time 3", "already freed"}));
}

}  // namespace
}  // namespace tidemark::test
