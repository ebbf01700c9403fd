#include <gtest/gtest.h>

#include <random>
#include <tidemark/modelling/detail/summaries.hpp>

namespace tidemark::detail {
namespace {

struct Summary {
    Moments moments;
    Digest digest;

    double quantile(double share) const { return digest.quantile(share, moments); }
};

// Dealt out to several, and then merged.
Summary summary_of(const std::vector<double>& values, std::size_t parts) {
    std::vector<Summary> each(parts);
    for (std::size_t at = 0; at < values.size(); ++at) {
        each[at % parts].moments.add(values[at]);
        each[at % parts].digest.add(values[at]);
    }
    Summary all;
    for (const Summary& one : each) all.moments.merge(one.moments), all.digest.merge(one.digest);
    return all;
}

template <class Draw>
std::vector<double> sample_of(Draw&& draw) {
    std::mt19937_64 random(1);
    std::vector<double> values(100'000);
    for (double& value : values) value = draw(random);
    return values;
}

TEST(Digest, IsExactForAFewValues) {
    const Summary summary = summary_of({4, 1, 3, 10}, 2);
    for (const auto& [share, value] : {std::pair{0.0, 1.0}, {0.25, 2.5}, {0.5, 3.5}, {1.0, 10.0}})
        EXPECT_DOUBLE_EQ(summary.quantile(share), value);
    EXPECT_TRUE(std::isnan(Summary().quantile(0.5)));
}

TEST(Digest, ErrsByLittleInRankWhateverTheScaleAndOrder) {
    std::vector<std::vector<double>> samples = {sample_of(std::exponential_distribution(1.0)),
                                                sample_of(std::normal_distribution(-1e9, 1.0)),
                                                sample_of(std::lognormal_distribution(0.0, 3.0))};
    samples.push_back(samples.front());
    std::ranges::sort(samples.back());
    for (std::vector<double>& values : samples) {
        const std::array summaries{summary_of(values, 1), summary_of(values, 256)};
        std::ranges::sort(values);
        for (const double share : {0.001, 0.1, 0.5, 0.9, 0.99, 0.999}) {
            for (const Summary& summary : summaries) {
                const auto below = std::ranges::lower_bound(values, summary.quantile(share)) - values.begin();
                EXPECT_NEAR(static_cast<double>(below) / 1e5, share, 0.01 * std::sqrt(share * (1 - share)));
            }
        }
    }
}

TEST(Digest, KeepsRepeatedValuesExact) {
    const Summary counts = summary_of(sample_of(std::poisson_distribution(3.0)), 7);
    EXPECT_EQ(counts.quantile(0.5), 3);
    EXPECT_EQ(counts.quantile(0.99), 8);
    const auto mostly_zero = [](auto& random) { return std::max(std::normal_distribution(-0.5)(random), 0.0); };
    EXPECT_EQ(summary_of(sample_of(mostly_zero), 7).quantile(0.66), 0);
}

TEST(Moments, LoseLittleToALargeOffset) {
    const Moments moments = summary_of({1e9 + 4, 1e9 + 7, 1e9 + 13, 1e9 + 16}, 3).moments;
    EXPECT_NEAR(moments.mean, 1e9 + 10, 1e-6);
    EXPECT_NEAR(moments.squares, 90, 1e-5);
}

}  // namespace
}  // namespace tidemark::detail
