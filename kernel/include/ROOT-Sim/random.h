/* The interface of ROOT-Sim 3's random number library, on Tidemark. docs/c-interface.md gives the meaning of each name.
 * The symbols have a prefix, because the classic interface has other functions of these names. */
#pragma once

#include <math.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct rng_t {
    uint64_t state[4];
};

void initialize_stream(unsigned number, struct rng_t* stream) __asm__("tidemark_rng_initialize");

uint64_t RandomU64(struct rng_t* stream) __asm__("tidemark_rng_bits");
double Random(struct rng_t* stream) __asm__("tidemark_rng_uniform");
double Normal(struct rng_t* stream) __asm__("tidemark_rng_normal");
double Poisson(struct rng_t* stream) __asm__("tidemark_rng_wait");
double Gamma(struct rng_t* stream, unsigned order) __asm__("tidemark_rng_erlang");
int RandomRange(struct rng_t* stream, int min, int max) __asm__("tidemark_rng_range");
int RandomRangeNonUniform(struct rng_t* stream, int x, int min, int max) __asm__("tidemark_rng_non_uniform");
unsigned Zipf(struct rng_t* stream, double skew, unsigned limit) __asm__("tidemark_rng_zipf");
#define Expent(stream, mean) ((mean)*Poisson(stream))

#ifdef __cplusplus
}
#endif
