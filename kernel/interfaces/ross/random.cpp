// Each formula keeps the order of operations that gives ROSS's result to the last bit.
#include "kernel/interfaces/ross/random.h"

#include <tidemark/ross/ross.h>

#include "kernel/interfaces/refuse.h"

namespace {

constexpr int parts = 4;

// x -> multiplier * x, modulo a prime.
struct Part {
    uint64_t multiplier;
    uint64_t modulus;
    uint32_t usual_seed;

    constexpr uint64_t power(uint64_t base, uint64_t exponent) const {
        uint64_t result = 1;
        for (; exponent != 0; exponent /= 2, base = base * base % modulus) {
            if (exponent % 2 != 0) result = result * base % modulus;
        }
        return result;
    }
    // Streams lie 2^72 numbers apart.
    constexpr uint64_t to_next_stream() const { return power(power(multiplier, 1UL << 36), 1UL << 36); }
    constexpr uint64_t inverse() const { return power(multiplier, modulus - 2); }
    constexpr uint64_t in_range(uint32_t seed) const { return seed == 0 ? 1 : seed < modulus ? seed : modulus - 1; }
    constexpr int32_t times(uint64_t factor, int32_t state) const {
        return static_cast<int32_t>(factor * static_cast<uint32_t>(state) % modulus);
    }
    constexpr double fraction(int32_t state) const { return 1 / static_cast<double>(modulus) * state; }
};

constexpr Part part[parts] = {{45991, 2147483647, 11111111},
                              {207707, 2147483543, 22222222},
                              {138556, 2147483423, 33333333},
                              {49689, 2147483323, 44444444}};
constexpr uint64_t to_next_stream[parts] = {part[0].to_next_stream(), part[1].to_next_stream(),
                                            part[2].to_next_stream(), part[3].to_next_stream()};

constinit int32_t first_stream[parts] = {};

// No branch could be predicted here, and GCC makes one of any choice between scalars.
using Pair [[gnu::vector_size(2 * sizeof(double))]] = double;
constexpr Pair zero{0, 0}, one{1, 1};

// The alternating sum of the fractions, modulo 1.
[[gnu::always_inline]] inline double combine(int32_t first, int32_t second, int32_t third, int32_t fourth) {
    Pair sum{part[0].fraction(first) - part[1].fraction(second)};
    sum += sum < zero ? one : zero;
    sum += Pair{part[2].fraction(third)};
    sum -= sum >= one ? one : zero;
    sum -= Pair{part[3].fraction(fourth)};
    sum += sum < zero ? one : zero;
    return sum[0];
}

[[noreturn]] void refuse_stream() {
    tidemark::kernel::refuse(
        "it drew from a random stream that has no seed; call tw_rand_initial_seed, or take lp->rng in the handler");
}

// Cheng's rejection method.
double gamma_above_one(tw_rng_stream* stream, double shape) {
    constexpr double theta = 4.5;
    const double spread = 1 / sqrt(2 * shape - 1);
    for (;;) {
        const double first = tw_rand_unif(stream);
        const double second = tw_rand_unif(stream);
        const double logistic = spread * log(first / (1 - first));
        const double candidate = shape * exp(logistic);
        const double bound = first * first * second;
        const double weight = shape - log(4) + (shape + 1 / spread) * logistic - candidate;
        if (weight + (1 + log(theta)) - theta * bound >= 0 || weight >= log(bound)) return candidate;
    }
}

// Ahrens and Dieter's.
double gamma_below_one(tw_rng_stream* stream, double shape) {
    const double area = (M_E + shape) / M_E;
    for (;;) {
        const double place = area * tw_rand_unif(stream);
        const double candidate = place <= 1 ? pow(place, 1 / shape) : -log((area - place) / shape);
        if (tw_rand_unif(stream) <= (place <= 1 ? exp(-candidate) : pow(candidate, shape - 1))) return candidate;
    }
}

}  // namespace

void tidemark::ross::seed_generator(const int32_t* seeds, uint64_t variation) {
    for (int i = 0; i < parts; ++i) {
        const uint64_t seed = part[i].in_range(seeds != nullptr ? static_cast<uint32_t>(seeds[i]) : part[i].usual_seed);
        first_stream[i] = part[i].times(part[i].power(part[i].multiplier, variation), static_cast<int32_t>(seed));
    }
}

void tw_rand_initial_seed(tw_rng_stream* stream, tw_lpid number, tw_rng* /*generator*/) {
    stream->count = 0;
#pragma GCC unroll 4  // so that each modulus is a constant
    for (int i = 0; i < parts; ++i)
        stream->Cg[i] = part[i].times(part[i].power(to_next_stream[i], number), first_stream[i]);
}

void rng_set_seed(tw_rng_stream* stream, const uint32_t* seeds, tw_rng* /*generator*/) {
    for (int i = 0; i < parts; ++i) stream->Cg[i] = static_cast<int32_t>(part[i].in_range(seeds[i]));
}

void rng_get_state(const tw_rng_stream* stream, uint32_t* seeds) { memcpy(seeds, stream->Cg, sizeof stream->Cg); }

void rng_write_state(const tw_rng_stream* stream, FILE* file) {
    fprintf(file, "%d %d %d %d \n", stream->Cg[0], stream->Cg[1], stream->Cg[2], stream->Cg[3]);
}

double tw_rand_unif(tw_rng_stream* stream) {
    const int32_t first = part[0].times(part[0].multiplier, stream->Cg[0]);
    const int32_t second = part[1].times(part[1].multiplier, stream->Cg[1]);
    const int32_t third = part[2].times(part[2].multiplier, stream->Cg[2]);
    const int32_t fourth = part[3].times(part[3].multiplier, stream->Cg[3]);
    if (first == 0) refuse_stream();
    ++stream->count;
    stream->Cg[0] = first;
    stream->Cg[1] = second;
    stream->Cg[2] = third;
    stream->Cg[3] = fourth;
    return combine(first, second, third, fourth);
}

double tw_rand_reverse_unif(tw_rng_stream* stream) {
    --stream->count;
    for (int i = 0; i < parts; ++i) stream->Cg[i] = part[i].times(part[i].inverse(), stream->Cg[i]);
    return combine(stream->Cg[0], stream->Cg[1], stream->Cg[2], stream->Cg[3]);
}

long tw_rand_integer(tw_rng_stream* stream, long low, long high) {
    const long past = high == LONG_MAX ? high : high + 1;
    return past <= low ? 0 : low + static_cast<long>(tw_rand_unif(stream) * static_cast<double>(past - low));
}

unsigned long tw_rand_ulong(tw_rng_stream* stream, unsigned long low, unsigned long high) {
    const unsigned long past = high == ULONG_MAX ? high : high + 1;
    return past < low ? 0 : low + static_cast<unsigned long>(tw_rand_unif(stream) * static_cast<double>(past - low));
}

long tw_rand_binomial(tw_rng_stream* stream, long trials, double probability) {
    long successes = 0;
    for (; trials > 0; --trials) successes += tw_rand_unif(stream) <= probability ? 1 : 0;
    return successes;
}

long tw_rand_geometric(tw_rng_stream* stream, double probability) {
    for (long trials = 1;; ++trials) {
        if (!(tw_rand_unif(stream) > probability)) return trials;
    }
}

long tw_rand_poisson(tw_rng_stream* stream, double mean) {
    const double least = exp(-mean);
    long arrivals = 0;
    for (double product = tw_rand_unif(stream); product >= least; product *= tw_rand_unif(stream)) ++arrivals;
    return arrivals;
}

double tw_rand_exponential(tw_rng_stream* stream, double mean) { return -mean * log(tw_rand_unif(stream)); }

double tw_rand_pareto(tw_rng_stream* stream, double shape, double scale) {
    return scale / pow(tw_rand_unif(stream), 1 / shape);
}

double tw_rand_gamma(tw_rng_stream* stream, double shape, double scale) {
    if (shape == 1) return tw_rand_exponential(stream, scale);
    return scale * (shape > 1 ? gamma_above_one(stream, shape) : gamma_below_one(stream, shape));
}

double tw_rand_weibull(tw_rng_stream* stream, double mean, double shape) {
    return mean / tgamma(1 + 1 / shape) * pow(-log(tw_rand_unif(stream)), 1 / shape);
}

// Box and Muller's method, which makes two at a time.
double tw_rand_normal01(tw_rng_stream* stream, unsigned* draws) {
    constexpr double full_turn = 6.28318530718;  // with as many digits as ROSS has
    stream->tidemark_has_normal = !stream->tidemark_has_normal;
    *draws = stream->tidemark_has_normal ? 2 : 0;
    if (!stream->tidemark_has_normal) return stream->tidemark_next_normal;
    const double radius = sqrt(-2 * log(tw_rand_unif(stream)));
    const double angle = full_turn * tw_rand_unif(stream);
    stream->tidemark_next_normal = radius * cos(angle);
    return radius * sin(angle);
}

double tw_rand_normal_sd(tw_rng_stream* stream, double mean, double deviation, unsigned* draws) {
    return mean + tw_rand_normal01(stream, draws) * deviation;
}

double tw_rand_lognormal(tw_rng_stream* stream, double mean, double deviation, unsigned* draws) {
    return exp(tw_rand_normal_sd(stream, mean, deviation, draws));
}
