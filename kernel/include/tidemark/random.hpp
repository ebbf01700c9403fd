// An LP's stream of random numbers, and the usual distributions.
#pragma once

#include <tidemark/detail/tables.h>

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <random>
#include <span>
#include <stdexcept>
#include <vector>

namespace tidemark {

// Blackman and Vigna's xoshiro256++. It is a uniform random bit generator, so <random>'s distributions take it too.
class Random {
public:
    using result_type = std::uint64_t;

    Random(std::uint64_t seed, std::uint64_t stream) {
        std::uint64_t counter = mix(mix(seed) + stream);
        for (std::uint64_t& word : state_) word = mix(counter += 0x9E3779B97F4A7C15ULL);
    }

    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }
    result_type operator()() {
        auto& [a, b, c, d] = state_;
        const std::uint64_t result = std::rotl(a + d, 23) + a;
        const std::uint64_t shifted = b << 17;
        c ^= a;
        d ^= b;
        b ^= c;
        a ^= d;
        c ^= shifted;
        d = std::rotl(d, 45);
        return result;
    }

    // Strictly between 0 and 1.
    double uniform() { return (static_cast<double>(static_cast<std::int64_t>((*this)() >> 12)) + 0.5) * 0x1p-52; }
    double uniform(double low, double high) { return low + (high - low) * uniform(); }
    // From low to high, both included.
    template <class Low, class High>
    std::common_type_t<Low, High> integer(Low low, High high) {
        using Integer = std::common_type_t<Low, High>;
        return std::uniform_int_distribution<Integer>(static_cast<Integer>(low), static_cast<Integer>(high))(*this);
    }
    bool bernoulli(double probability) { return uniform() < probability; }

    double exponential(double mean) { return -mean * std::log(uniform()); }
    double normal(double mean = 0, double deviation = 1) {
        return mean + deviation * std::normal_distribution<>()(*this);
    }
    double lognormal(double log_mean, double log_deviation) { return std::exp(normal(log_mean, log_deviation)); }
    double gamma(double shape, double scale = 1) { return std::gamma_distribution<>(shape, scale)(*this); }
    double weibull(double shape, double scale) { return scale * std::pow(exponential(1), 1 / shape); }
    double pareto(double shape, double least) { return least * std::pow(uniform(), -1 / shape); }
    double triangular(double low, double mode, double high) {
        if (!(low <= mode && mode <= high))
            throw std::invalid_argument("a triangular distribution needs low <= mode <= high");
        const double share = uniform();
        const double width = high - low;
        return share * width < mode - low ? low + std::sqrt(share * width * (mode - low))
                                          : high - std::sqrt((1 - share) * width * (high - mode));
    }

    // One of these observations, each as likely as another.
    template <class Samples>
    auto empirical(const Samples& samples) {
        if (std::empty(samples)) throw std::invalid_argument("an empirical distribution needs a sample");
        return samples[integer(std::size_t{0}, std::size(samples) - 1)];
    }
    // Interpolates between the points of a distribution function.
    double empirical(std::span<const double> values, std::span<const double> probabilities) {
        if (values.size() != probabilities.size() ||
            !tidemark_is_distribution(values.data(), probabilities.data(), values.size()))
            throw std::invalid_argument(TIDEMARK_BAD_POINTS);
        return tidemark_interpolate(uniform(), values.data(), probabilities.data());
    }
    double empirical(std::initializer_list<double> values, std::initializer_list<double> probabilities) {
        return empirical(std::span(values), std::span(probabilities));
    }

    // An index, with a probability in proportion to its weight.
    template <class Weights = std::initializer_list<double>>
    std::size_t choice(const Weights& weights) {
        if constexpr (std::is_convertible_v<const Weights&, std::span<const double>>) {
            const std::size_t index = tidemark_index_by_weight(uniform(), std::data(weights), std::size(weights));
            if (index == std::size(weights)) throw std::invalid_argument(TIDEMARK_BAD_WEIGHTS);
            return index;
        } else {
            return choice(std::vector<double>(std::begin(weights), std::end(weights)));
        }
    }

    long poisson(double mean) { return mean > 0 ? std::poisson_distribution<long>(mean)(*this) : 0; }
    long binomial(long trials, double probability) {
        return std::binomial_distribution<long>(trials, probability)(*this);
    }
    // The failures before the first success.
    long geometric(double probability) {
        const double failures = std::log(uniform()) / std::log1p(-probability);
        return failures < 0x1p63 ? static_cast<long>(failures) : std::numeric_limits<long>::max();
    }

private:
    // SplitMix64's finaliser.
    static constexpr std::uint64_t mix(std::uint64_t z) {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
        return z ^ (z >> 31);
    }

    std::array<std::uint64_t, 4> state_{};
};

}  // namespace tidemark
