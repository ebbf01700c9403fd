/* What a model in C can use beside ROOT-Sim's interfaces. docs/c-interface.md gives the meaning of each name. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <tidemark/detail/tables.h>
#include <tidemark/detail/unchecked.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Before the run: every time is a whole number of ticks. */
void tidemark_use_ticks(void);

/* In a finalisation, or in `main`: sets a result of this run, for a study. NaN is no result. */
void tidemark_measure(const char* name, double value);

/* The rest is for handlers. */

/* The time that lies `delay` ahead. */
double tidemark_after(double delay);
/* Of the events of one time, those with a higher priority run first. ScheduleNewEvent gives 0. */
enum { TIDEMARK_HIGHEST_PRIORITY = 10000 }; /* The lowest is its negative. */
void tidemark_send(uint64_t receiver, double time, unsigned type, const void* payload, unsigned size, int priority);

/* All zeros is no timer. */
struct tidemark_timer {
    uint64_t serial;
    uint32_t slot;
    uint32_t lp;
};

/* An event for this LP that it can cancel and move. */
struct tidemark_timer tidemark_set_timer(double time, unsigned type, const void* payload, unsigned size, int priority);
/* These two return false, and the third -1, if the timer has run or was cancelled. */
bool tidemark_cancel_timer(struct tidemark_timer timer);
bool tidemark_move_timer(struct tidemark_timer timer, double time);
double tidemark_timer_time(struct tidemark_timer timer);

/* Calls `action` with a copy of the data, once, when this event has committed. */
void tidemark_at_commit(void (*action)(const void* data, size_t size), const void* data, size_t size);

/* The value of --warm-up. */
double tidemark_warm_up(void);
/* Ends the process with status 1 and one line that gives this LP, the time and `cause`. */
__attribute__((noreturn)) void tidemark_fail(const char* cause);

/* A step of the FNV-1a hash. */
static inline uint64_t tidemark_stream_hash(uint64_t hash, char next) {
    const uint64_t byte = next & 0xFF;
    return (hash ^ byte) * 0x100000001B3U;
}

/* Each LP has a stream of random numbers for each name. */
static inline uint64_t tidemark_stream(const char* name) {
    uint64_t hash = 0xCBF29CE484222325U;
    for (; *name != '\0'; ++name) hash = tidemark_stream_hash(hash, *name);
    return hash;
}

/* Strictly between 0 and 1. */
double tidemark_uniform(uint64_t stream);
double tidemark_exponential(uint64_t stream, double mean);
double tidemark_normal(uint64_t stream, double mean, double deviation);
double tidemark_triangular(uint64_t stream, double low, double mode, double high);

/* An index, with a probability in proportion to its weight. */
static inline size_t tidemark_choice(uint64_t stream, const double* weights, size_t count) {
    const size_t index = tidemark_index_by_weight(tidemark_uniform(stream), weights, count);
    if (index == count) tidemark_fail(TIDEMARK_BAD_WEIGHTS);
    return index;
}

/* Interpolates between the points of a distribution function. */
static inline double tidemark_empirical(uint64_t stream, const double* values, const double* probabilities,
                                        size_t count) {
    if (!tidemark_is_distribution(values, probabilities, count)) tidemark_fail(TIDEMARK_BAD_POINTS);
    return tidemark_interpolate(tidemark_uniform(stream), values, probabilities);
}

#ifdef __cplusplus
}
#endif
