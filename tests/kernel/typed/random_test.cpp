#include <gtest/gtest.h>

#include <functional>
#include <numbers>
#include <set>
#include <tidemark/random.hpp>

namespace tidemark::test {
namespace {

constexpr int draws = 200'000;

// Both are held to five standard errors, which the sample itself estimates.
void expect_moments(const char* name, double mean, double variance, const std::function<double(Random&)>& draw) {
    Random random(1, 0);
    double first = 0;
    double second = 0;
    double fourth = 0;
    for (int i = 0; i < draws; ++i) {
        const double deviation = draw(random) - mean;
        first += deviation / draws;
        second += deviation * deviation / draws;
        fourth += deviation * deviation * deviation * deviation / draws;
    }
    EXPECT_NEAR(first, 0, 5 * std::sqrt(variance / draws)) << name;
    EXPECT_NEAR(second, variance, 5 * std::sqrt((fourth - second * second) / draws)) << name;
}

#define EXPECT_MOMENTS(call, mean, variance) \
    expect_moments(#call, mean, variance, [](Random& random) { return static_cast<double>(random.call); })

TEST(Random, EachDistributionHasItsMeanAndVariance) {
    using std::numbers::pi;
    EXPECT_MOMENTS(uniform(), 0.5, 1.0 / 12);
    EXPECT_MOMENTS(uniform(-2, 4), 1, 3);
    EXPECT_MOMENTS(integer(-1, 4), 1.5, 35.0 / 12);
    EXPECT_MOMENTS(bernoulli(0.2), 0.2, 0.16);
    EXPECT_MOMENTS(exponential(3), 3, 9);
    EXPECT_MOMENTS(normal(), 0, 1);
    EXPECT_MOMENTS(normal(5, 2), 5, 4);
    EXPECT_MOMENTS(lognormal(1, 0.5), std::exp(1.125), std::expm1(0.25) * std::exp(2.25));
    EXPECT_MOMENTS(gamma(0.5), 0.5, 0.5);
    EXPECT_MOMENTS(gamma(3, 2), 6, 12);
    EXPECT_MOMENTS(weibull(2, 3), 1.5 * std::sqrt(pi), 9 * (1 - pi / 4));
    EXPECT_MOMENTS(pareto(10, 2), 20.0 / 9, 40.0 / (81 * 8));
    EXPECT_MOMENTS(poisson(2.5), 2.5, 2.5);
    EXPECT_MOMENTS(poisson(400), 400, 400);
    EXPECT_MOMENTS(binomial(10, 0.3), 3, 2.1);
    EXPECT_MOMENTS(binomial(1000, 0.8), 800, 160);
    EXPECT_MOMENTS(geometric(0.25), 3, 12);
    EXPECT_MOMENTS(triangular(1, 2, 6), 3, 7.0 / 6);
    EXPECT_MOMENTS(choice({1, 0, 3}), 1.5, 0.75);
    EXPECT_MOMENTS(empirical(std::array{2, 4, 9}), 5, 26.0 / 3);
    EXPECT_MOMENTS(empirical({0, 1, 3}, {0, 0.5, 1}), 1.25, 7.0 / 3 - 1.25 * 1.25);
}

TEST(Random, ParametersThatMakeNoDistributionAreRefused) {
    Random random(1, 0);
    EXPECT_THROW(random.triangular(1, 0, 2), std::invalid_argument);
    EXPECT_THROW(random.choice({0, 0}), std::invalid_argument);
    EXPECT_THROW(random.choice({2, -1}), std::invalid_argument);
    EXPECT_THROW(random.empirical(std::vector<int>()), std::invalid_argument);
    EXPECT_THROW(random.empirical({0, 1}, {0, 0.5}), std::invalid_argument);
    EXPECT_THROW(random.empirical({1, 0}, {0, 1}), std::invalid_argument);
}

TEST(Random, CertainOutcomesAreCertain) {
    Random random(1, 0);
    for (int i = 0; i < 1000; ++i) {
        ASSERT_TRUE(random.bernoulli(1) && !random.bernoulli(0));
        ASSERT_EQ(random.integer(7, 7), 7);
        ASSERT_EQ(random.poisson(0) + random.binomial(9, 0) + random.binomial(0, 0.5) + random.geometric(1), 0);
        ASSERT_EQ(random.binomial(9, 1), 9);
        ASSERT_EQ(random.geometric(0), std::numeric_limits<long>::max());
    }
}

TEST(Random, NeighbouringStreamsAndSeedsAreUncorrelated) {
    for (const auto& [seed, stream] : {std::pair{1U, 3U}, {2U, 2U}, {2U, 1U}}) {
        Random first(1, 2);
        Random second(seed, stream);
        double correlation = 0;
        for (int i = 0; i < draws; ++i) correlation += 12 * (first.uniform() - 0.5) * (second.uniform() - 0.5) / draws;
        EXPECT_NEAR(correlation, 0, 5 / std::sqrt(draws)) << seed << ' ' << stream;
    }
}

// Many a model draws only a few numbers in each of a great many LPs.
TEST(Random, TheFirstDrawsOfSuccessiveStreamsAreUniformAndUncorrelated) {
    std::uint64_t stream = 0;
    expect_moments("first draws", 0.5, 1.0 / 12, [&](Random&) { return Random(1, stream++).uniform(); });
    expect_moments("their products", 0, 1.0 / 144, [&](Random&) {
        stream += 2;
        return (Random(1, stream).uniform() - 0.5) * (Random(1, stream + 1).uniform() - 0.5);
    });
}

TEST(Random, NoStreamRepeatsAnother) {
    std::set<std::uint64_t> seen;
    for (std::uint64_t i = 0; i < 1600; ++i) {
        Random random(i / 40, i % 40);
        for (int draw = 0; draw < 20; ++draw) ASSERT_TRUE(seen.insert(random()).second);
    }
}

}  // namespace
}  // namespace tidemark::test
