/* Draws from a table, for C and C++. It is inline, so that its loads are instrumented. Not for use by models. */
#pragma once

#include <float.h>
#include <stdbool.h>
#include <stddef.h>

#define TIDEMARK_BAD_WEIGHTS "a weighted choice needs finite weights of 0 or more, and one above 0"
#define TIDEMARK_BAD_POINTS \
    "an empirical distribution needs a probability for each value, both in rising order, and the last must be 1"

/* Gives `count` if the weights are not valid. */
static inline size_t tidemark_index_by_weight(double uniform, const double* weights, size_t count) {
    double total = 0;
    size_t last = count;
    for (size_t i = 0; i < count; ++i) {
        if (!(weights[i] >= 0)) return count;
        if (weights[i] > 0) last = i;
        total += weights[i];
    }
    if (last == count || total > DBL_MAX) return count;
    double left = uniform * total;
    for (size_t i = 0; i < last; ++i) {
        left -= weights[i];
        if (left < 0) return i;
    }
    return last;
}

/* Shares that were added up may miss 1 by a rounding error. */
static inline bool tidemark_is_distribution(const double* values, const double* probabilities, size_t count) {
    for (size_t i = 1; i < count; ++i) {
        if (!(values[i] >= values[i - 1] && probabilities[i] >= probabilities[i - 1])) return false;
    }
    return count != 0 && probabilities[0] >= 0 && probabilities[count - 1] > 1 - 1e-9 &&
           probabilities[count - 1] < 1 + 1e-9;
}

static inline double tidemark_interpolate(double uniform, const double* values, const double* probabilities) {
    size_t at = 0;
    while (probabilities[at] < uniform && probabilities[at] <= 1 - 1e-9) ++at;
    if (at == 0 || probabilities[at] < uniform) return values[at];
    const double share = (uniform - probabilities[at - 1]) / (probabilities[at] - probabilities[at - 1]);
    return values[at - 1] + share * (values[at] - values[at - 1]);
}
