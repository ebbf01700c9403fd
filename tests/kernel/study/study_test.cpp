#include <nlohmann/json.hpp>

#include "kernel/study/results.h"
#include "studied.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

const std::vector<std::string> usual_study = {"--replications", "6", "--sweep", "mean=1,2.5", "--results", "r.csv"};

TEST(Study, PrintsWhatEachRunWouldByItself) {
    const Outcome study =
        run(studied("", {"--replications", "2", "--sweep", "mean=1,2", "--sweep", "l=a,b", "--results", "r.json"})
                .on_threads(3));
    const auto results = nlohmann::json::parse(study.files.at("r.json"));
    const std::string heading = "before the options\n";
    std::string expected = heading;
    for (const char* mean : {"1", "2"}) {
        for (const char* label : {"a", "b"}) {
            for (const auto& seed : results.at("seeds"))
                expected += run(studied("", {"--mean", mean, "--label", label, "--seed", seed.dump()}).sequential())
                                .out.substr(heading.size());
        }
    }
    EXPECT_EQ(study.out, expected);
    EXPECT_GT(study.stats.at("runs_side_by_side"), 0);
    const auto& last = results.at("results").at(3);
    EXPECT_EQ(last.at("options").dump(), R"({"l":"b","mean":2})");
    EXPECT_THAT(study.out, HasSubstr("b: " + std::to_string(last.at("values").at(1).get<int>()) + " hops"));
    EXPECT_NE(last.at("values").at(0), last.at("values").at(1));
}

class StudyHabit : public testing::TestWithParam<const char*> {};

TEST_P(StudyHabit, GivesTheSequentialBytesOnCoresAndOnRanks) {
    const Command model = studied(GetParam(), usual_study);
    const Outcome expected = run(model.sequential());
    ASSERT_THAT(expected.files.at("r.csv"), testing::StartsWith("mean,measure,mean,half_width,replications\n1,hops,"));
    for (const Command& command :
         {model.on_threads(2), model.on_threads(5), model.shuffled("1").on_threads(2), on_ranks(model, 3)})
        EXPECT_TRUE(same(expected, run_limited(command))) << shell_words(command);
    const Command mixed = model.in_shell(R"("$@" 2>&1)");
    EXPECT_TRUE(same(run(mixed.sequential()), run(mixed.on_threads(3))));
}

INSTANTIATE_TEST_SUITE_P(Study, StudyHabit, testing::Values("plain", "chains", "appends", "early", "fails"),
                         [](const auto& habit) { return std::string(habit.param); });

TEST(Study, RunsOnOtherRanksAndMayReadFilesThere) {
    const Folder folder;
    write_file(folder / "last.txt", "42");
    const Outcome outcome = run(on_ranks(studied("reads", usual_study), 2), folder.path());
    EXPECT_THAT(outcome.out, testing::Not(HasSubstr("after 0")));
    EXPECT_GT(outcome.stats.at("runs_on_other_ranks"), 0);
    EXPECT_EQ(outcome.stats.at("runs_repeated"), 0);
}

TEST(Study, EndsWithTheFirstRunThatFails) {
    const Outcome outcome = run(studied("fails", usual_study).on_threads(4));
    EXPECT_EQ(outcome.status, 5);
    EXPECT_THAT(outcome.err,
                testing::ContainsRegex("replication 2\ntidemark: .*--seed [0-9]+ --mean=1 failed; .* 2 finished"));
    EXPECT_THAT(outcome.files.at("r.csv"), testing::EndsWith(",2\n"));
}

TEST(Study, AnInterruptionKeepsTheFinishedRuns) {
    const Command model = studied("hangs", {"--replications", "4", "--results", "r.csv"});
    for (const Command& command : {model.sequential(), model.on_threads(2)}) {
        const Outcome outcome = interrupted(command);
        EXPECT_EQ(outcome.status, 128 + SIGINT);
        EXPECT_THAT(outcome.err, HasSubstr("3 finished runs are kept"));
        EXPECT_THAT(outcome.files.at("r.csv"), testing::EndsWith(",3\n"));
    }
}

TEST(Study, AMistakeGivesOneLineBeforeAnythingRuns) {
    const std::vector<std::pair<std::vector<std::string>, std::string>> mistakes = {
        {{"--sweep", "maen=1,2"}, "no option --maen"},
        {{"--sweep", "mean=1,fast"}, "--mean=fast"},
        {{"--sweep", "doubled=1,perhaps"}, "expected 1 or 0"},
        {{"--sweep", "mean=1,,2"}, "no empty part"},
        {{"--sweep", "mean"}, "NAME=V1,V2"},
        {{"--sweep", "mean=1", "--sweep", "mean=2"}, "one sweep for each"},
        {{"--sweep", "threads=1,2"}, "no option --threads"},
        {{"--replications", "0"}, "from 1"},
        {{"--replications", "10000000", "--sweep", "mean=1,2"}, "at most 10,000,000"},
        {{"--results", "r.txt"}, ".csv or .json"},
        {{"--replications", "2", "--profile", "p"}, "--profile"}};
    for (const auto& [words, cause] : mistakes) {
        const Outcome outcome = run(studied("", words));
        EXPECT_TRUE(refused(outcome, 2, {cause}));
        EXPECT_EQ(outcome.out, "before the options\n");
    }
}

TEST(Study, TextStaysTextInACsvAndInTheReport) {
    const Folder folder;
    const Outcome outcome = run(studied("names", {"--sweep", "label=@x,-5,<b>", "--results", "r.CSV"}), folder.path());
    EXPECT_THAT(outcome.files.at("r.CSV"),
                testing::AllOf(HasSubstr("\n'@x,\"'=1+1, \"\"quoted\"\"\",1,,1\n"), HasSubstr("\n-5,hops,")));
    const Outcome page = run({{built("bin/tidemark"), "report", "r.CSV", "-o", "-"}}, folder.path());
    EXPECT_THAT(page.out, testing::AllOf(HasSubstr(">=1+1, &#34;quoted&#34; against label"), HasSubstr(">@x</text>"),
                                         testing::Not(HasSubstr("<b>"))));
}

TEST(Study, TheReportPlotsEachMeasureFromEitherFormat) {
    const Folder folder;
    const auto plots = [&](const std::string& name) {
        const std::string page = run({{built("bin/tidemark"), "report", name, "-o", "-"}}, folder.path()).out;
        return page.substr(std::min(page.find("<section>"), page.size()));
    };
    for (const char* name : {"r.csv", "r.json"})
        run(studied("",
                    {"--replications", "3", "--sweep", "mean=1,2,4", "--sweep", "doubled=no,yes", "--results", name}),
            folder.path());
    EXPECT_THAT(plots("r.json"), testing::AllOf(HasSubstr("hops against mean"), HasSubstr("doubled yes"),
                                                HasSubstr(R"(class="interval")")));
    EXPECT_EQ(plots("r.csv"), plots("r.json"));
    std::string saved = "\xEF\xBB\xBFMy results\r\n\r\n";
    for (const char c : read_file(folder / "r.csv"))
        saved += c == ',' ? ";" : c == '.' ? "," : c == '\n' ? "\r\n" : std::string(1, c);
    write_file(folder / "saved.csv", saved);
    EXPECT_EQ(plots("saved.csv"), plots("r.json"));
}

TEST(Study, AModelsOwnOptionWinsAndTheVariableStillWorks) {
    const Outcome outcome = run(studied("clashes", {"--replications", "9"}).with("TIDEMARK_REPLICATIONS", "2"));
    EXPECT_EQ(outcome.err, "replication 0\nreplication 1\n");
    EXPECT_THAT(outcome.out, HasSubstr("after 0 and 9\n"));
}

TEST(Study, CanBeACallThatReturnsTheEstimates) {
    const Outcome expected = run(studied("calls").sequential());
    EXPECT_THAT(expected.out,
                testing::ContainsRegex("\nhops with 1: 3 values, [0-9.]+\nhops with 2: 3 values, [0-9.]+\n$"));
    EXPECT_TRUE(same(expected, run(on_ranks(studied("calls"), 2))));
}

TEST(Study, AModelInCTakesItsOptionsAsVariables) {
    const Command model = Command{{built("tests/kernel/events/timed-in-c")}}
                              .with("TIDEMARK_REPLICATIONS", "2")
                              .with("TIDEMARK_SWEEP", "end=500,900");
    EXPECT_THAT(
        run(model).out,
        testing::ContainsRegex("\nend +measure +mean +half_width +replications\n500 +answered .* 2\n900 +answered "));
}

TEST(Intervals, UseStudentsT) {
    for (const auto& [count, t] : {std::pair{2, 12.7062}, {3, 4.3027}, {6, 2.5706}, {31, 2.0423}, {1001, 1.9623}}) {
        std::vector<double> values(static_cast<std::size_t>(count));
        values.front() = count;  // The standard error is then 1.
        values.push_back(std::nan(""));
        EXPECT_NEAR(kernel::interval_of(values).half_width, t, 1e-4) << count;
    }
}

}  // namespace
}  // namespace tidemark::test
