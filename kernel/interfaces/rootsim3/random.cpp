// The functions of <ROOT-Sim/random.h>.
#include <ROOT-Sim/random.h>

#include <bit>

#include "kernel/interfaces/distributions.h"
#include "kernel/interfaces/refuse.h"
#include "kernel/interfaces/rootsim3.h"

using tidemark::kernel::refuse;

namespace {

// A stream's generator, for one draw.
class Generator {
public:
    // A stream holds only its number until it is first used, because `main` may make it before the seed is known.
    explicit Generator(rng_t* stream)
        : stream_(stream),
          random_((stream->state[1] | stream->state[2] | stream->state[3]) != 0
                      ? std::bit_cast<tidemark::Random>(*stream)
                      : tidemark::Random(tidemark::kernel::rootsim_seed(), stream->state[0])) {}
    ~Generator() { *stream_ = std::bit_cast<rng_t>(random_); }
    Generator(const Generator&) = delete;
    Generator& operator=(const Generator&) = delete;

    tidemark::Random& operator*() { return random_; }
    tidemark::Random* operator->() { return &random_; }

private:
    rng_t* stream_;
    tidemark::Random random_;
};

}  // namespace

void initialize_stream(unsigned number, rng_t* stream) { *stream = {{number, 0, 0, 0}}; }

uint64_t RandomU64(rng_t* stream) { return (*Generator(stream))(); }
double Random(rng_t* stream) { return Generator(stream)->uniform(); }
double Normal(rng_t* stream) { return Generator(stream)->normal(); }
double Poisson(rng_t* stream) { return Generator(stream)->exponential(1); }
double Gamma(rng_t* stream, unsigned order) { return order == 0 ? 0 : Generator(stream)->gamma(order); }

int RandomRange(rng_t* stream, int min, int max) {
    if (min > max) refuse("it called RandomRange with %d and %d; expected min <= max", min, max);
    return Generator(stream)->integer(min, max);
}

int RandomRangeNonUniform(rng_t* stream, int x, int min, int max) {
    if (x < 0 || min > max)
        refuse("it called RandomRangeNonUniform with %d, %d and %d; expected x >= 0 and min <= max", x, min, max);
    return tidemark::kernel::non_uniform(*Generator(stream), x, min, max);
}

unsigned Zipf(rng_t* stream, double skew, unsigned limit) {
    if (!(skew >= 0) || std::isinf(skew) || limit < 1)
        refuse("it called Zipf with %g and %u; expected skew >= 0 and limit >= 1", skew, limit);
    return static_cast<unsigned>(tidemark::kernel::zipf_rank(*Generator(stream), skew, limit));
}
