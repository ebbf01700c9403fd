#include "support/outcome.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;
using testing::Not;

Outcome report_on(const std::string& statistics, const std::string& name = "run.json") {
    const Folder folder;
    write_file(folder / name, statistics);
    return run({{built("bin/tidemark"), "report", name}}, folder.path());
}

// Of a run of a second that committed 1,000 events on two threads.
Outcome report_with(const std::string& members) {
    return report_on(R"({"format_version": 1, "ranks": 1, "threads": 2, "seconds": 1, "events_committed": 1000, )" +
                     members + "}");
}

TEST(Report, OpensTheStatisticsOfTheFirstRelease) {
    const Outcome outcome = report_on(R"({"format_version": 1, "scheduler": "bound", "ranks": 1, "threads": 2,
        "lps": 100, "seconds": 0.25, "events_committed": 767988, "events_rolled_back": 1739, "events_replayed": 2210,
        "events_run_alone": 0, "run_alone_because": null, "events_on_one_thread": 0, "efficiency": 0.9977407574373771,
        "event_rate": 3071952.0, "rollbacks": 402, "checkpoints": 48211, "gvt_rounds": 911, "records_committed": 15649,
        "records_cancelled": 40, "lines_cancelled": 40, "records_skipped": 31, "buckets_searched": 9,
        "buckets_skipped": 2})");
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    for (const char* text : {"767,988", "3.07M", "99.7%", "100 LPs on 2 threads", "no time series"})
        EXPECT_THAT(outcome.files.at("run.html"), HasSubstr(text));
}

TEST(Report, NamesWhatLimitedTheRunMost) {
    const std::map<std::string, std::string> headlines = {
        {R"("events_rolled_back": 10)", "Only the cores"},
        {R"("events_rolled_back": 900, "events_run_alone": 200)", "Work was undone"},
        {R"("events_rolled_back": 200, "events_run_alone": 900)", "Events had to run alone"},
        {R"("events_on_one_thread": 900)", "More threads did not pay"},
        {R"("events_on_one_thread": 900, "short_of_memory": true)", "Memory ran short"},
        {R"("rebindings": 1, "workers": [{"events_committed": 900}, {"events_committed": 100}])", "Only the cores"},
        {R"("events_replayed": 900.0 /* as a script may leave it */)", "States had to be rebuilt"},
        {R"("events_replayed": 900)", "States had to be rebuilt"},
        {R"("workers": [{"events_committed": 900}, {"events_committed": 100}])", "The load was uneven"},
        {R"("ran_out_of_events_at": 3, "end_time": 100)", "The model ran out of events"},
        {R"("cpu_time": 0.9)", "The threads lacked cores"},
        {R"("cpu_time": 0.2, "series": {"at": [0, 1], "gvt": [0, 1], "committed": [0, 1000], "undone": [0, 0],
            "memory": [1, 1], "output_delay": [0, 0.9]})",
         "Output held the run back"},
    };
    for (const auto& [members, headline] : headlines)
        EXPECT_THAT(report_with(members).out, testing::StartsWith(headline)) << members;
}

TEST(Report, KeepsTheModelsNamesAsText) {
    const std::string page = report_with(R"("program": "</title><script>", "run_alone_because": "<script>",
        "events_run_alone": 900, "events_rolled_back": 900, "choices": [{"scheduler": "\"><script>"}],
        "variables": [{"name": "table<script>&\u202e\u2026\u2067", "rollbacks": 5, "runs_alone": 2}])")
                                 .files.at("run.html");
    EXPECT_THAT(page, Not(HasSubstr("<script")));
    EXPECT_THAT(page, HasSubstr("<td>table&#60;script&#62;&#38;?\u2026?</td>"));
}

TEST(Report, PlotsNoDelayWhereNoCallWasTimed) {
    const std::string page = report_with(R"("series": {"at": [0, 1, 2], "gvt": [0, 1, 2], "committed": [0, 1, 2],
        "undone": [0, 0, 0], "memory": [1, 1, 1], "output_delay": [0.25, 0, 0.5]})")
                                 .files.at("run.html");
    EXPECT_THAT(page.substr(page.find("Output delay")), HasSubstr(R"(points="76.0,104.0 460.0,12.0 ")"));
}

TEST(Report, DrawsARunInWhichNothingHappened) {
    const Outcome outcome = report_on(R"({"events_committed": 0, "threads": 2, "series": {"at": [0, 0], "gvt": [0, 0],
        "committed": [0, 0], "undone": [0, 0], "memory": [0, 0], "output_delay": [0, 0]}})");
    EXPECT_THAT(outcome.files.at("run.html"), Not(testing::ContainsRegex("[^a-z](nan|inf)[^a-z]")));
}

TEST(Report, RefusesOtherFilesInOneLine) {
    EXPECT_TRUE(refused(report_on(""), 1, {"run.json is empty"}));
    EXPECT_TRUE(refused(report_on("{\"events_comm"), 1, {"run.json", "not JSON"}));
    EXPECT_TRUE(refused(report_on("[1]"), 1, {"no events_committed"}));
    EXPECT_TRUE(refused(report_on(R"({"events_committed": 1, "format_version": 2})"), 1, {"later"}));
    EXPECT_TRUE(refused(report_with(R"("lps": "many")"), 1, {"lps is not a count"}));
    EXPECT_TRUE(refused(report_with(R"("lps": 1.5)"), 1, {"lps is not a count"}));
    EXPECT_TRUE(refused(report_with(R"("series": {"at": [0, 1], "gvt": [0]})"), 1, {"differ in length"}));
    EXPECT_TRUE(refused(run({{built("bin/tidemark"), "report", "/dev/zero"}}), 1, {"64 MiB"}));
}

TEST(Report, NeverOverwritesTheStatistics) {
    EXPECT_TRUE(refused(report_on(R"({"events_committed": 1})", "run.html"), 1, {"overwrite"}));
}

}  // namespace
}  // namespace tidemark::test
