/* What Traffic prints. Each LP sends its tally to one of them, which prints the sum. */
#pragma once

#include <stdint.h>

#include "layout.h"

struct tally {
    /* since the start */
    uint64_t entered;
    uint64_t left;
    uint64_t accidents;
    double litres;
    double trip_km; /* of the cars that left */
    double trip_seconds;
    uint64_t longest_queue;
    uint64_t longest_queue_place;
    /* now */
    uint64_t driving;
    uint64_t queueing;
    /* since the last report, of the cars that moved on */
    double km;
    double seconds;
};

void add_tally(struct tally* sum, const struct tally* part);

void print_heading(void);
void print_report(double now, const struct tally* sum);
void print_summary(const struct tally* sum);
/* One line: the time, the place, and what happened there. */
__attribute__((format(printf, 3, 4))) void print_news(double now, const struct place* place, const char* format, ...);
