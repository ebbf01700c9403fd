// The distributions that both of ROOT-Sim's interfaces have, and tidemark::Random lacks.
#pragma once

#include <algorithm>
#include <cmath>
#include <tidemark/random.hpp>

namespace tidemark::kernel {

// A rank from 1 to `limit`, by Hörmann and Derflinger's rejection-inversion, which needs no table and takes any skew.
inline double zipf_rank(Random& random, double skew, double limit) {
    // (e^x - 1) / x and log(1 + x) / x, which both tend to 1 at 0.
    const auto expm1_ratio = [](double x) { return x == 0 ? 1 : std::expm1(x) / x; };
    const auto log1p_ratio = [](double x) { return x == 0 ? 1 : std::log1p(x) / x; };
    // The integral of t^-skew from 1 to x, and its inverse.
    const auto area = [&](double x) { return std::log(x) * expm1_ratio((1 - skew) * std::log(x)); };
    const auto place = [&](double a) { return std::exp(a * log1p_ratio(std::max((1 - skew) * a, -1.0))); };
    const double least = area(1.5) - 1;
    const double most = area(limit + 0.5);
    for (;;) {
        const double drawn = random.uniform(least, most);
        const double rank = std::clamp<double>(std::round(place(drawn)), 1, limit);
        if (drawn >= area(rank + 0.5) - std::pow(rank, -skew)) return rank;
    }
}

// TPC-C's NURand, with its constant C at 0.
inline int non_uniform(Random& random, int x, int min, int max) {
    const std::int64_t low_bits = random.integer(0, x);
    const std::int64_t mixed = low_bits | random.integer(min, max);
    const std::int64_t span = std::int64_t{max} - min + 1;
    return static_cast<int>(min + (mixed % span + span) % span);
}

}  // namespace tidemark::kernel
