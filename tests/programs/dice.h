/* Random numbers for test models, kept in the LP's state so that they are the same on any engine. */
#pragma once

#include <stdint.h>

static inline uint64_t roll(uint64_t* dice) {
    uint64_t z = *dice += 0x9E3779B97F4A7C15ULL;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
    return z ^ (z >> 31);
}

static inline unsigned below(uint64_t* dice, unsigned limit) { return (unsigned)(roll(dice) % limit); }
static inline double fraction(uint64_t* dice) { return (double)(roll(dice) >> 11) * 0x1p-53; }
