#include <nlohmann/json.hpp>

#include "support/outcome.h"

namespace tidemark::test {
namespace {

using nlohmann::json;

json results_of(const std::string& program, std::vector<std::string> words) {
    words.insert(words.begin(),
                 {built(program), "--results", "r.json", "--replications", "20", "--end", "10000", "--warm-up", "200"});
    const Outcome outcome = run({words});
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return json::parse(outcome.files.at("r.json")).at("results");
}

json queues(const std::vector<std::string>& words) { return results_of("tests/modelling/queues", words); }

// The interval must also be narrow, or any value would pass.
void expect_agreement(const json& results, const std::string& measure, double theory) {
    const auto row =
        std::find_if(results.begin(), results.end(), [&](const json& one) { return one.at("measure") == measure; });
    ASSERT_NE(row, results.end()) << measure;
    EXPECT_NEAR(row->at("mean"), theory, 1.5 * row->at("half_width").get<double>()) << measure;
    EXPECT_LT(row->at("half_width"), 0.06 * theory) << measure;
}

// The mean number waiting in a birth-and-death queue whose service rate is 1.
double mean_queue(double rate, int servers, double leaving_rate) {
    double weight = 1;
    double total = 1;
    double waiting = 0;
    for (int present = 1; present < 1000; ++present) {
        const int queue = std::max(present - servers, 0);
        weight *= rate / (present - queue + queue * leaving_rate);
        total += weight;
        waiting += weight * queue;
    }
    return waiting / total;
}

TEST(Theory, MM1) {
    const json results = queues({"--rate", "0.7"});
    expect_agreement(results, "stay", 1 / 0.3);
    expect_agreement(results, "stay.p90", std::log(10) / 0.3);
    expect_agreement(results, "queue", 0.49 / 0.3);
}

TEST(Theory, MMc) {
    const json results = queues({"--rate", "2.8", "--servers", "4"});
    expect_agreement(results, "queue", mean_queue(2.8, 4, 0));
    expect_agreement(results, "stay", 1 + mean_queue(2.8, 4, 0) / 2.8);
}

TEST(Theory, PreemptivePriorities) {
    const json results = queues({"--rate", "0.4", "--urgent-rate", "0.3"});
    expect_agreement(results, "urgent_stay", 1 / (1 - 0.3));
    expect_agreement(results, "stay", 1 / ((1 - 0.3) * (1 - 0.7)));
}

TEST(Theory, JacksonNetwork) {
    const json results = queues({"--rate", "0.5", "--lps", "3", "--onward", "0.6"});
    double load = 0.5 / (1 - 0.6 * 0.6 * 0.6);
    for (int station = 0; station < 3; ++station, load *= 0.6)
        expect_agreement(results, "present_" + std::to_string(station), load / (1 - load));
}

TEST(Theory, TheClinicAgreesWithErlangA) {
    const json results = results_of("bin/tidemark-clinic", {"--doctors", "4", "--arrival-rate", "2.25",
                                                            "--service-rate", "0.5", "--patience", "6"});
    const double queue = mean_queue(4.5, 4, 1 / 3.0);
    expect_agreement(results, "queue", queue);
    expect_agreement(results, "abandoned", queue / 6 / 2.25);
}

// Of 200 studies, the number that cover it is within three standard deviations of 190.
TEST(Theory, IntervalsCoverTheTrueValueNineteenTimesInTwenty) {
    int covered = 0;
    for (int seed = 1; seed <= 200; ++seed) {
        for (const json& row : queues({"--seed", std::to_string(seed), "--replications", "3", "--end", "2000"})) {
            if (row.at("measure") == "stay")
                covered += std::abs(row.at("mean").get<double>() - 2) <= row.at("half_width").get<double>() ? 1 : 0;
        }
    }
    EXPECT_THAT(covered, testing::AllOf(testing::Ge(181), testing::Le(199)));
}

}  // namespace
}  // namespace tidemark::test
