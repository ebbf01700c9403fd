/* What every generated model needs, in C and in C++. */
#pragma once

#define HOP_LOOKAHEAD 0.25

#include <inttypes.h>
#include <string.h>

#include "../../programs/hops.h"

/* The models of a batch share one copy of each operation, which keeps the compiler's time low. */
#ifdef __cplusplus
#define OPERATION __attribute__((noinline)) inline
#else
#define OPERATION __attribute__((noinline, unused)) static
#endif

static inline uint64_t mix(uint64_t digest, uint64_t value) {
    digest = (digest ^ value) * 0x9E3779B97F4A7C15ULL + 1;
    return digest ^ digest >> 32;
}

OPERATION uint64_t digest_bytes(const char* bytes, size_t size) {
    uint64_t digest = size;
    for (size_t i = 0; i < size; ++i) digest = digest * 31 + (unsigned char)bytes[i];
    return digest;
}

OPERATION bool one_in(Hopper* lp, unsigned period) { return below(&lp->dice, period) == 0; }

/* The digest also steers the LP, so one wrong value changes the rest of the run. */
OPERATION void end_event(Hopper* lp, uint64_t digest) {
    printf("%u %" PRIx64 "\n", lp->me, digest);
    lp->dice ^= digest;
}
