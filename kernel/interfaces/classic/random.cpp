// The random library of the classic interface.
#include <tidemark/classic/ROOT-Sim.h>

#include <cmath>
#include <string>

#include "kernel/base/safe_function.h"
#include "kernel/interfaces/classic/slot.h"
#include "kernel/interfaces/distributions.h"

using std::to_string;
using tidemark::classic::Slot;
using tidemark::kernel::Executor;

namespace {

tidemark::Random& stream(const char* call) { return Slot::for_call(call).random; }

[[noreturn]] void refuse_call(const char* call, const std::string& arguments, const char* expected) {
    Executor::for_call(call).fail("it called " + (call + ("(" + arguments)) + "); expected " + expected);
}

}  // namespace

TIDEMARK_SAFE_FUNCTION double Random() { return stream("Random").uniform(); }
TIDEMARK_SAFE_FUNCTION double Normal() { return stream("Normal").normal(); }
TIDEMARK_SAFE_FUNCTION double Poisson() { return stream("Poisson").exponential(1); }

TIDEMARK_SAFE_FUNCTION double Expent(double mean) {
    if (!(mean >= 0)) refuse_call("Expent", tidemark::kernel::to_text(mean), "a mean of 0 or more");
    return stream("Expent").exponential(mean);
}

TIDEMARK_SAFE_FUNCTION double Gamma(int order) {
    if (order < 1) refuse_call("Gamma", to_string(order), "an order of 1 or more");
    return order == 1 ? stream("Gamma").exponential(1) : stream("Gamma").gamma(order);
}

TIDEMARK_SAFE_FUNCTION int RandomRange(int min, int max) {
    if (min > max) refuse_call("RandomRange", to_string(min) + ", " + to_string(max), "min <= max");
    return stream("RandomRange").integer(min, max);
}

TIDEMARK_SAFE_FUNCTION int RandomRangeNonUniform(int x, int min, int max) {
    constexpr const char* call = "RandomRangeNonUniform";
    if (x < 0 || min > max) {
        refuse_call(call, to_string(x) + ", " + to_string(min) + ", " + to_string(max), "x >= 0 and min <= max");
    }
    return tidemark::kernel::non_uniform(stream(call), x, min, max);
}

TIDEMARK_SAFE_FUNCTION int Zipf(double skew, int limit) {
    if (!(skew >= 0) || std::isinf(skew) || limit < 1) {
        refuse_call("Zipf", tidemark::kernel::to_text(skew) + ", " + to_string(limit), "skew >= 0 and limit >= 1");
    }
    return static_cast<int>(tidemark::kernel::zipf_rank(stream("Zipf"), skew, limit));
}
