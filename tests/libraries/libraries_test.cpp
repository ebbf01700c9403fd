#include "support/every_scheduler.h"

namespace tidemark::test {
namespace {

Command model(const std::string& name) { return {{built("tests/libraries/with-" + name)}}; }
Command gsl(const std::string& build, const std::string& kind) { return {{model(build).words.front(), kind}}; }

// Without `evidence` in the sequential run's file, equal files would prove nothing.
void expect_same_file(const std::string& name, const std::string& file, const std::string& evidence) {
    const Outcome expected = run_limited(model(name).sequential());
    ASSERT_TRUE(expected.files.contains(file)) << expected.err;
    ASSERT_NE(expected.files.at(file).find(evidence), std::string::npos);
    expect_under_every_scheduler(expected, model(name), Speculation::rolls_back);
}

TEST(Sqlite, WritesTheSequentialDatabase) { expect_same_file("sqlite", "sales.db", "CREATE TABLE sales"); }
TEST(Hdf5, WritesTheSequentialFile) { expect_same_file("hdf5", "readings.h5", "sensor-7"); }
TEST(Spdlog, WritesTheSequentialLogs) { expect_same_file("spdlog", "faults.log", "[faults] [error] router"); }

TEST(Sqlite, AtCommitStaysParallel) {
    const Command command = {
        {model("sqlite-at-commit").words.front(), "--lps", "64", "--end", "1500", "--print-share", "0.2"}};
    expect_sequential_result(command, Speculation::parallel);
}
TEST(Spdlog, AtCommitStaysParallelAndHasTheSimulatedTime) {
    const Command command = model("spdlog-at-commit").with("TIDEMARK_LPS", "32").with("TIDEMARK_END", "2000");
    const Outcome expected = run_limited(command.sequential());
    ASSERT_THAT(expected.files.at("faults.log"),
                testing::ContainsRegex("\n1999\\.[0-9]{3} \\[faults] \\[error] router"));
    expect_under_every_scheduler(expected, command, Speculation::parallel);
}

TEST(Boost, CompiledPartsAreExact) { expect_same_file("boost-compiled", "archives.txt", "article-9"); }

TEST(Boost, HeaderOnlyPartsStayParallel) { expect_sequential_result(model("boost-headers"), Speculation::parallel); }
TEST(Eigen, StaysParallel) { expect_sequential_result(model("eigen"), Speculation::parallel); }
TEST(FmtAndZlibChecksums, StayParallel) { expect_sequential_result(model("fmt-zlib"), Speculation::parallel); }

TEST(Gsl, IsExactByDefault) {
    for (const char* kind : {"always", "tables"}) expect_sequential_result(gsl("gsl", kind), Speculation::optional);
    for (const char* kind : {"seldom", "view"}) expect_sequential_result(gsl("gsl", kind), Speculation::rolls_back);
}

// The reference is the build with no declaration.
class DeclaredGsl : public testing::TestWithParam<const char*> {
protected:
    static void expect_exact(const std::string& kind, Speculation speculation) {
        expect_under_every_scheduler(run_limited(gsl("gsl", kind).sequential()),
                                     gsl(std::string("gsl-stateless-") + GetParam(), kind), speculation);
    }
};

TEST_P(DeclaredGsl, IsParallelWithAGeneratorInEachLp) { expect_exact("always", Speculation::parallel); }
TEST_P(DeclaredGsl, IsParallelWhenItAllocatesInHandlers) { expect_exact("tables", Speculation::parallel); }
TEST_P(DeclaredGsl, ReadsAGlobalExactlyThroughAView) { expect_exact("view", Speculation::rolls_back); }
TEST_P(DeclaredGsl, WritesAGlobalExactlyThroughAView) { expect_exact("written_view", Speculation::rolls_back); }

TEST_P(DeclaredGsl, ReadsAGlobalExactlyThroughAConstPointer) { expect_exact("const_pointer", Speculation::rolls_back); }

INSTANTIATE_TEST_SUITE_P(Flags, DeclaredGsl, testing::Values("library", "function"),
                         [](const auto& flag) { return flag.param; });

}  // namespace
}  // namespace tidemark::test
