/* A model that prints at a light rate, and whose lines say when they were printed, for bench/collector.py.
 * Usage: stamps THREADS LINES
 * Every event is busy for 100 microseconds, and every twentieth prints the monotonic clock in nanoseconds. */
#include <ROOT-Sim.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { LPS = 20, EVENT_NANOSECONDS = 100000 };

static long long nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)payload, (void)size, (void)state;
    if (type == LP_FINI) return;
    const long long start = nanoseconds();
    while (nanoseconds() < start + EVENT_NANOSECONDS) continue;
    if (type != LP_INIT && me == 0) printf("%lld\n", nanoseconds());
    ScheduleNewEvent((me + 1) % LPS, now + 1, 1, NULL, 0);
}

static bool never(lp_id_t me, const void* state) {
    (void)me, (void)state;
    return false;
}

int main(int argc, char** argv) {
    if (argc != 3) return fputs("usage: stamps THREADS LINES\n", stderr), 2;
    const struct simulation_configuration configuration = {.lps = LPS,
                                                           .n_threads = (unsigned)atoi(argv[1]),
                                                           .termination_time = atof(argv[2]) + 1,
                                                           .log_level = LOG_SILENT,
                                                           .dispatcher = handle,
                                                           .committed = never};
    return RootsimInit(&configuration) || RootsimRun();
}
