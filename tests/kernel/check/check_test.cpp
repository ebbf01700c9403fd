#include "support/outcome.h"

namespace tidemark::test {
namespace {

Outcome checked(const Command& command) { return run(command.with("TIDEMARK_CHECK_ROLLBACK", "1")); }

class CheckRollback : public testing::TestWithParam<const char*> {
protected:
    static Command suspect(const char* deed) { return {{built("tests/kernel/check/") + GetParam(), deed}}; }

    static void expect_named(const char* deed, const char* what, const char* cause) {
        const Outcome outcome = checked(suspect(deed));
        EXPECT_TRUE(refused(outcome, 1, {"LP 1 at time 5, in an event of type 7", what, cause})) << deed;
        EXPECT_THAT(outcome.out, testing::EndsWith("1 at 4\n0 at 5\n")) << deed;
    }
};

TEST_P(CheckRollback, NamesTheFirstEventThatDependsOnHiddenState) {
    expect_named("global_in_state", "the state", "global");
    expect_named("global_in_output", "its output", "global");
    expect_named("global_in_time", "the events it sent", "global");
    expect_named("global_in_payload", "the events it sent", "global");
    expect_named("global_once", "the state", "global");
}

TEST_P(CheckRollback, NamesTheFirstEventThatReadsUnwrittenMemory) {
    expect_named("unwritten_heap", "the state", "uninitialised");
    expect_named("unwritten_branch", "its output", "uninitialised");
    expect_named("unwritten_stack", "its output", "uninitialised");
    EXPECT_TRUE(refused(checked(suspect("unwritten_payload")), 1, {"LP 0 at time 6.5", "type 8", "uninitialised"}));
}

TEST_P(CheckRollback, WarnsOfAGlobalThatNoEventReads) {
    EXPECT_TRUE(refused(checked(suspect("global_unread")), 0, {"warning: LP 1 at time 5", "info symbol 0x"}));
}

TEST_P(CheckRollback, RaisesNoAlarmForPadding) {
    EXPECT_TRUE(same(run(suspect("padding").sequential()), checked(suspect("padding"))));
}

INSTANTIATE_TEST_SUITE_P(Builds, CheckRollback, testing::Values("suspect", "suspect-optimised"),
                         [](const auto& build) { return build.index == 0 ? "Plain" : "Optimised"; });

void expect_passes(const Command& reference, const Command& model) {
    const Outcome outcome = checked(model);
    ASSERT_TRUE(same(run(reference), outcome)) << testing::PrintToString(model.words);
    EXPECT_GT(outcome.stats.at("events_rolled_back"), outcome.stats.at("events_committed"));
}

TEST(SoundModel, GivesTheYardsticksBytesWhileItIsChecked) {
    const std::string programs = built("tests/programs/");
    for (const char* seed : {"0", "1", "2", "3", "9", "14"})
        expect_passes({{programs + "random-yardstick", seed}}, {{programs + "random", seed}});
    for (const char* kind : {"containers", "c_allocation", "exceptions", "statics", "standard_streams", "file_streams",
                             "shared_streams", "locales"})
        expect_passes({{programs + "ordinary-yardstick", kind}}, {{programs + "ordinary", kind}});
    expect_passes({{programs + "stdio-yardstick"}}, {{programs + "stdio-fortified"}});
}

TEST(BundledModel, PassesTheCheck) {
    for (const Command& model : {Command{{built("bin/tidemark-pcs"), "--lps", "16", "--end", "100"}},
                                 Command{{built("bin/tidemark-epidemic"), "--lps", "17", "--end", "5"}},
                                 Command{{built("bin/tidemark-airport"), "--lps", "16", "--end", "100"}},
                                 Command{{built("bin/tidemark-traffic"), "--end", "600"}}}) {
        expect_passes(model.sequential(), model);
    }
}

TEST(FailingModel, EndsAsItDoesSequentiallyWhileItIsChecked) {
    for (const char* kind : {"exit", "stop", "segfault", "null_file", "exception", "past"}) {
        const Command model{{built("tests/programs/failing"), kind, "real"}};
        EXPECT_TRUE(same(run(model.sequential()), checked(model))) << kind;
    }
}

}  // namespace
}  // namespace tidemark::test
