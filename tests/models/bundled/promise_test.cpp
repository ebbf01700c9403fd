#include "models.h"

namespace tidemark::test {
namespace {

class BundledModel : public testing::TestWithParam<std::string> {
protected:
    static std::string name() { return GetParam().substr(0, GetParam().find(' ')); }
};

TEST_P(BundledModel, MatchesItsSequentialRunDespiteRollbacks) {
    const Command model = bundled(GetParam() + " --print-share 1");
    const Outcome expected = run(model.sequential());
    ASSERT_EQ(expected.status, 0) << expected.err;
    for (const unsigned threads : {2U, 3U})
        EXPECT_TRUE(same_despite_rollbacks(expected, run(model.on_threads(threads))));
}

TEST_P(BundledModel, TakesTheSameCourseWhateverItPrints) {
    const Outcome silent = run_bundled(GetParam() + " --print-share 0");
    const Outcome talkative = run_bundled(GetParam() + " --print-share 0.1");
    EXPECT_GT(talkative.out.size(), silent.out.size());
    EXPECT_EQ(talkative.stats.at("events_committed"), silent.stats.at("events_committed"));
}

TEST_P(BundledModel, RunsOnAnyNumberOfLps) {
    for (const char* lps : {"2", "3", "7"}) {
        EXPECT_GT(run_bundled(name() + " --end 100 --lps " + lps).stats.at("events_committed"), 0U);
    }
}

TEST_P(BundledModel, ListsItsOptionsAndRefusesOneOutOfRange) {
    EXPECT_THAT(run_bundled(name() + " --help").out, testing::HasSubstr("--print-share"));
    EXPECT_TRUE(refused(run(bundled(name() + " --print-share 1.5")), 2, {"--print-share=1.5", "from 0 up to 1"}));
}

// The epidemic's table outgrows a stream's buffer, so that part of it is written in mid-run.
INSTANTIATE_TEST_SUITE_P(
    All, BundledModel,
    testing::Values("phold --lps 64 --end 600 --remote-share 0.9",
                    "pcs --lps 16 --channels 30 --residence 20 --end 2000",
                    "airport --lps 16 --end 3000 --legs 2 --csv table",
                    "epidemic --lps 17 --people 40 --transmissibility 0.02 --travel-share 0.5 --end 500 --csv table",
                    "grid --lps 16 --cars 400"),
    [](const auto& model) { return model.param.substr(0, model.param.find(' ')); });

}  // namespace
}  // namespace tidemark::test
