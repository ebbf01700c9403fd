#include "support/outcome.h"

namespace tidemark::test {
namespace {

using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;

Command scenario(std::vector<std::string> words) {
    words.insert(words.begin(), built("tests/kernel/typed/scenarios"));
    return {words};
}

// Returns the sequential run.
Outcome expect_same_despite_rollbacks(const Command& command) {
    Outcome expected = run(command.sequential());
    for (const unsigned threads : {2U, 4U}) {
        EXPECT_TRUE(same_despite_rollbacks(expected, run(command.on_threads(threads)))) << threads << " threads";
    }
    return expected;
}

// A run that fails writes no statistics, so its rollbacks cannot be shown. The same model that stops there shows them.
Outcome expect_same_failure(const std::string& deed) {
    const Command command = scenario({"busy", "--deed", deed});
    Outcome expected = run(command.sequential());
    EXPECT_TRUE(same(expected, run(command.on_threads(3))));
    return expected;
}

TEST(TypedEvents, ContainersInEventsAndInStateRollBack) {
    for (const char* seed : {"1", "2"}) {
        const Outcome outcome =
            expect_same_despite_rollbacks(scenario({"depots", "--lps", "12", "--end", "200", "--seed", seed}));
        EXPECT_EQ(outcome.status, 0) << outcome.err;
    }
}

TEST(TypedEvents, AHandlerMayTakeItsEventInAnyWayAndChangeIt) {
    const Outcome alone = run(scenario({"forms", "--end", "100"}).sequential());
    EXPECT_THAT(alone.out, testing::StartsWith("1\n2\n5\n6\n7\n10\n"));
    EXPECT_EQ(expect_same_despite_rollbacks(scenario({"forms", "--lps", "32", "--end", "1000"})).status, 0);
}

TEST(TypedEvents, PaddingArrivesAsZeros) {
    EXPECT_EQ(run(scenario({"padding"}).sequential()).out, "61000000000000000\n61000000000000000\n");
}

TEST(TypedLps, SeveralTypesTalkToEachOther) {
    for (const Command& command : {scenario({"types", "--sequential"}), scenario({"types", "--threads", "3"})}) {
        EXPECT_EQ(run(command).out,
                  "client 2 hears from north at 3\n"
                  "client 3 hears from south at 4\n"
                  "client 4 hears from north at 5\n"
                  "north closes at 10\n"
                  "south closes at 10\n"
                  "client 2 closes\n"
                  "client 2 of 5 LPs ends at 10\n"
                  "client 3 of 5 LPs ends at 10\n"
                  "client 4 of 5 LPs ends at 10\n");
    }
}

TEST(TypedLps, ACountThatTheModelIgnoresIsRefused) {
    EXPECT_TRUE(refused(run(scenario({"types", "--lps", "4"})), 2, {"--lps=4", "has 5 LPs"}));
    EXPECT_TRUE(refused(run(scenario({"types", "--lps", "1"})), 2, {"--lps=1", "has 5 LPs"}));
    EXPECT_EQ(run(scenario({"types", "--lps", "5"})).status, 0);
    EXPECT_TRUE(refused(run(scenario({"empty"})), 2, {"no LPs"}));
}

TEST(TypedLps, TheSeedDecidesTheRun) {
    const auto with_seed = [](const char* seed) { return run(scenario({"busy", "--sequential", "--seed", seed})).out; };
    EXPECT_TRUE(with_seed("1") == with_seed("1"));
    EXPECT_FALSE(with_seed("1") == with_seed("2"));
}

TEST(TypedEnds, FinishSeesTheEndTime) {
    EXPECT_THAT(expect_same_despite_rollbacks(scenario({"busy"})).out, EndsWith(" at 1000.000000\n"));
}

TEST(TypedEnds, StopEndsTheRunAfterItsEvent) {
    const Outcome outcome = expect_same_despite_rollbacks(scenario({"busy", "--deed", "stop"}));
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.out, HasSubstr("deed\ndone\nfinish "));
    EXPECT_THAT(outcome.out, EndsWith(" at 300.000000\n"));
}

TEST(TypedEnds, TheRunEndsWhenTheLastLpCanEnd) {
    const Outcome outcome = expect_same_despite_rollbacks(scenario({"busy", "--deed", "vote"}));
    EXPECT_THAT(outcome.out, HasSubstr(" 400\nfinish "));
    EXPECT_THAT(outcome.out, Not(HasSubstr("finish 3")));
}

TEST(TypedEnds, FailKeepsEarlierOutputAndNamesTheEvent) {
    const Outcome outcome = expect_same_failure("fail");
    EXPECT_TRUE(refused(outcome, 1, {"LP 1 at time 300", "Busy::Deed", "the runway is on fire"}));
    EXPECT_THAT(outcome.out, EndsWith("\ndeed\n"));
}

TEST(TypedEnds, AnEventThatNoTypeHandlesFailsAtItsSender) {
    EXPECT_TRUE(refused(expect_same_failure("unheard"), 1, {"LP 1 at time 300", "no LP type", "Busy::Unheard&"}));
}

TEST(TypedEnds, AnEventForAnotherTypeFailsAtItsReceiver) {
    EXPECT_TRUE(refused(expect_same_failure("misdirected"), 1, {"LP 2 at time 301", "Busy has no", "Closing&"}));
}

TEST(TypedEnds, AnEncodedEventCannotGoIntoThePast) {
    EXPECT_TRUE(refused(expect_same_failure("past"), 1, {"LP 1 at time 300", "past", "299"}));
}

TEST(TypedEnds, AnEventThatWouldBeSlicedFailsWithBothTypes) {
    EXPECT_TRUE(refused(expect_same_failure("sliced"), 1, {"LP 1 at time 300", "Segment as its base", "Packet,"}));
}

TEST(TypedEvents, APolymorphicEventThatIsSentAsItsOwnTypeArrivesWhole) {
    const Outcome outcome = expect_same_despite_rollbacks(scenario({"busy", "--deed", "packets"}));
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.out, HasSubstr("packet of 20\nsegment of 1500\n"));
}

TEST(TypedEnds, AFailureStopsADebuggerInTheHandlerAfterItsMessage) {
    const Command debugged = scenario({"busy", "--deed", "past"})
                                 .in_shell(R"(gdb -nx -batch -iex 'set debuginfod enabled off' )"
                                           R"(-ex run -ex backtrace --args "$@" 2>&1)");
    for (const Command& command : {debugged.sequential(), debugged.under("bound").on_threads(3)}) {
        const std::string session = run(command).out;
        const std::size_t message = session.find("it sent an event into the past");
        ASSERT_NE(message, std::string::npos) << session;
        EXPECT_THAT(session.substr(message),
                    testing::ContainsRegex(R"(SIGTRAP.*Executor::fail.*[ :]on \([^#]*scenarios\.cpp:[0-9])"));
    }
}

TEST(TypedEnds, AFailureIsTheSameUnderATracerThatPassesSignalsOn) {
    const Command command = scenario({"busy", "--deed", "past"}).sequential();
    EXPECT_TRUE(same(run(command), run(command.in_shell(R"(strace -o /dev/null "$@")"))));
}

TEST(TypedOptions, KeepTheirDefaultsOrTakeTheLastValueGiven) {
    EXPECT_EQ(run(scenario({"options"})).out, "3 1 0.5 none 0; 5 inf 7\n");
    EXPECT_EQ(run(scenario({"options", "--count", "1", "--count=-2", "--small", "255", "--share", "1e-1", "-n", "a b",
                            "--loud"}))
                  .out,
              "-2 255 0.1 a b 1; 5 inf 7\n");
}

TEST(TypedOptions, AFlagBeatsAVariableWhichBeatsTheDefault) {
    const auto with_variables = [](const Command& command) {
        return run(command.with("TIDEMARK_LPS", "6").with("TIDEMARK_END", "2.5").with("TIDEMARK_SEED", "8")).out;
    };
    EXPECT_THAT(with_variables(scenario({"options"})), EndsWith("; 6 2.5 8\n"));
    EXPECT_THAT(with_variables(scenario({"options", "--lps", "5", "--end", "4", "--seed", "9"})),
                EndsWith("; 5 4 9\n"));
}

TEST(TypedOptions, AMistakeGetsOneLineThatNamesIt) {
    const std::vector<std::pair<std::string, std::string>> mistakes = {{"--count=10", "a whole number from -2 up to 9"},
                                                                       {"--count=-3", "a whole number from -2 up to 9"},
                                                                       {"--count=1.5", "a whole number"},
                                                                       {"--count=many", "a whole number"},
                                                                       {"--small=256", "from 0 up to 255"},
                                                                       {"--small=-1", "from 0 up to 255"},
                                                                       {"--share=nan", "a number from 0 up to 1"},
                                                                       {"--share=0,5", "a number from 0 up to 1"},
                                                                       {"--share", "--help"},
                                                                       {"--colour", "--help"},
                                                                       {"--lps=0", "from 1"}};
    for (const auto& [word, hint] : mistakes) {
        const Outcome outcome = run(scenario({"options", word}));
        EXPECT_TRUE(refused(outcome, 2, {word, hint}));
        EXPECT_EQ(outcome.out, "");
    }
    EXPECT_TRUE(refused(run(scenario({"clash"})), 2, {"--threads", "taken"}));
}

TEST(TypedOptions, HelpShowsTheDescriptionAndTheDefaults) {
    const Outcome outcome = run(scenario({"options", "--help"}));
    EXPECT_EQ(outcome.status, 0);
    for (const char* part : {"Shows its settings.", "--count NUMBER=3", "How many", "TEXT=none", "--lps N=5"}) {
        EXPECT_THAT(outcome.out, HasSubstr(part));
    }
}

}  // namespace
}  // namespace tidemark::test
