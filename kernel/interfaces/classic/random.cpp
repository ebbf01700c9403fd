// The random library of the classic interface.
#include <tidemark/classic/ROOT-Sim.h>

#include <cmath>
#include <string>

#include "kernel/base/safe_function.h"
#include "kernel/interfaces/classic/slot.h"

using std::to_string;
using tidemark::classic::Slot;
using tidemark::kernel::Executor;

namespace {

tidemark::Random& stream(const char* call) { return Slot::for_call(call).random; }

[[noreturn]] void refuse(const char* call, const std::string& arguments, const char* expected) {
    Executor::for_call(call).fail("it called " + (call + ("(" + arguments)) + "); expected " + expected);
}

// (e^x - 1) / x and log(1 + x) / x, which both tend to 1 at 0.
double expm1_ratio(double x) { return x == 0 ? 1 : std::expm1(x) / x; }
double log1p_ratio(double x) { return x == 0 ? 1 : std::log1p(x) / x; }

}  // namespace

TIDEMARK_SAFE_FUNCTION double Random() { return stream("Random").uniform(); }
TIDEMARK_SAFE_FUNCTION double Normal() { return stream("Normal").normal(); }
TIDEMARK_SAFE_FUNCTION double Poisson() { return stream("Poisson").exponential(1); }

TIDEMARK_SAFE_FUNCTION double Expent(double mean) {
    if (!(mean >= 0)) refuse("Expent", tidemark::kernel::to_text(mean), "a mean of 0 or more");
    return stream("Expent").exponential(mean);
}

TIDEMARK_SAFE_FUNCTION double Gamma(int order) {
    if (order < 1) refuse("Gamma", to_string(order), "an order of 1 or more");
    return order == 1 ? stream("Gamma").exponential(1) : stream("Gamma").gamma(order);
}

TIDEMARK_SAFE_FUNCTION int RandomRange(int min, int max) {
    if (min > max) refuse("RandomRange", to_string(min) + ", " + to_string(max), "min <= max");
    return stream("RandomRange").integer(min, max);
}

// TPC-C's NURand, with its constant C at 0.
TIDEMARK_SAFE_FUNCTION int RandomRangeNonUniform(int x, int min, int max) {
    constexpr const char* call = "RandomRangeNonUniform";
    if (x < 0 || min > max) {
        refuse(call, to_string(x) + ", " + to_string(min) + ", " + to_string(max), "x >= 0 and min <= max");
    }
    const std::int64_t low_bits = stream(call).integer(0, x);
    const std::int64_t mixed = low_bits | stream(call).integer(min, max);
    const std::int64_t span = std::int64_t{max} - min + 1;
    return static_cast<int>(min + (mixed % span + span) % span);
}

// Hörmann and Derflinger's rejection-inversion, which needs no table and takes any skew.
TIDEMARK_SAFE_FUNCTION int Zipf(double skew, int limit) {
    if (!(skew >= 0) || std::isinf(skew) || limit < 1) {
        refuse("Zipf", tidemark::kernel::to_text(skew) + ", " + to_string(limit), "skew >= 0 and limit >= 1");
    }
    // The integral of t^-skew from 1 to x, and its inverse.
    const auto area = [&](double x) { return std::log(x) * expm1_ratio((1 - skew) * std::log(x)); };
    const auto place = [&](double a) { return std::exp(a * log1p_ratio(std::max((1 - skew) * a, -1.0))); };
    const double least = area(1.5) - 1;
    const double most = area(limit + 0.5);
    for (;;) {
        const double drawn = stream("Zipf").uniform(least, most);
        const double rank = std::clamp<double>(std::round(place(drawn)), 1, limit);
        if (drawn >= area(rank + 0.5) - std::pow(rank, -skew)) return static_cast<int>(rank);
    }
}
