// What `tidemark report` says first about each slow habit.
#include <sstream>

#include "support/outcome.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

// As "habits.cpp:12".
std::string place_of(const std::string& code, const fs::path& file = "bench/habits.cpp") {
    std::istringstream lines(read_file(source(file)));
    int number = 1;
    for (std::string line; std::getline(lines, line) && line.find(code) == std::string::npos;) ++number;
    return file.filename().string() + ':' + std::to_string(number);
}

struct Report {
    std::string first_finding;
    std::string page;
};

Report report_on(std::vector<std::string> words, const std::string& program = "bench/slow-habits") {
    words.insert(words.begin(), built(program));
    const Command model{words};
    Process process(model.on_threads(2));
    EXPECT_TRUE(same(run(model.sequential()), finish(process)));
    const Folder folder;
    write_file(folder / "run.json", process.stats());
    const Outcome outcome = run({{built("bin/tidemark"), "report", "run.json"}}, folder.path());
    return {outcome.out.substr(0, outcome.out.find(".\n")), outcome.files.at("run.html")};
}

TEST(TheFirstFinding, NamesAGlobalGeneratorAndItsLines) {
    const Report report = report_on({"global_generator", "--lps", "256", "--end", "16000"});
    EXPECT_EQ(report.first_finding, "Events share the global variable generator at " + place_of("(generator)"));
    EXPECT_THAT(report.page, HasSubstr("declared at " + place_of("std::mt19937 generator") + ". Give each LP its own"));
    EXPECT_THAT(report.page, HasSubstr("Speed-up over one thread"));
    EXPECT_THAT(report.page, testing::Not(HasSubstr("Efficiency")));
}

TEST(TheFirstFinding, NamesAGlobalContainerAndItsLine) {
    EXPECT_EQ(report_on({"global_container", "--lps", "256", "--end", "20000"}).first_finding,
              "Events share the global variable all_samples at " + place_of("all_samples.push_back"));
}

TEST(TheFirstFinding, NamesAForeignCallAndItsLine) {
    EXPECT_EQ(report_on({"foreign_call", "--lps", "256", "--end", "20000"}).first_finding,
              "Events run alone for a call of pathconf at " + place_of("pathconf("));
}

TEST(TheFirstFinding, NamesWhereAPointerIntoAnotherLpIsFollowed) {
    const Report report = report_on({"reads", "--end", "5000"}, "tests/cases/case-carried");
    EXPECT_EQ(report.first_finding, "Events run alone for a pointer into another LP's state at " +
                                        place_of("if (is_due) std::printf", "tests/cases/carried_pointers.cpp"));
    EXPECT_THAT(report.page, HasSubstr("Send the data itself"));
}

TEST(TheFirstFinding, SaysThatLpsAreTooFew) {
    for (const char* lps : {"1", "2"})
        EXPECT_EQ(report_on({"none", "--lps", lps, "--end", "3e6"}).first_finding, "The model has too few LPs") << lps;
}

TEST(TheFirstFinding, NamesTheLpWithMostOfTheLoad) {
    const Report report = report_on({"one_busy_lp", "--lps", "8", "--tokens", "4", "--end", "12000"});
    EXPECT_EQ(report.first_finding, "The load is uneven");
    EXPECT_THAT(report.page, HasSubstr("LP 3 has "));
    EXPECT_THAT(report.page, HasSubstr("Limit by the critical path"));
}

}  // namespace
}  // namespace tidemark::test
