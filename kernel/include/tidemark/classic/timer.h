/* For USE's models, which read a clock to give an event a cost. */
#pragma once

#include <sys/time.h>
#include <time.h>

/* In nanoseconds. */
static inline unsigned long long CLOCK_READ(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (unsigned long long)now.tv_sec * 1000000000 + (unsigned long long)now.tv_nsec;
}
