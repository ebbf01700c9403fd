/* The model that both example engines run: ferries sail between ports, and each port is an LP. It knows nothing of
 * Tidemark. A ferry always has exactly one pending event, its next arrival, so the event list is an array. */
#pragma once

#include <math.h>
#include <stdio.h>

enum { PORTS = 12, FERRIES = 32 };

static const double end_time = 400;
static const double shortest_crossing = 1;

struct arrival {
    double time;
    int port;
};

struct port {
    unsigned visits;
};

static void launch(struct arrival arrivals[FERRIES]) {
    for (int ferry = 0; ferry < FERRIES; ++ferry) arrivals[ferry] = (struct arrival){0, ferry % PORTS};
}

/* The handler. It returns the ferry's next arrival. */
static struct arrival arrive(struct port* port, int ferry, struct arrival now) {
    const unsigned dice = (++port->visits * FERRIES + (unsigned)ferry) * 2654435761U >> 16;
    printf("%9.3f  ferry %2d is visitor %u of port %d\n", now.time, ferry, port->visits, now.port);
    return (struct arrival){now.time + shortest_crossing + dice % 64 / 8.0, (int)(dice / 64 % PORTS)};
}

/* The ferry that arrives next at a port of this kernel, or -1. Ties go to the lower port, as in the order of output. */
static int next_ferry(const struct arrival arrivals[FERRIES], int kernel, int kernels) {
    int next = -1;
    struct arrival first = {end_time, 0};
    for (int ferry = 0; ferry < FERRIES; ++ferry) {
        const struct arrival other = arrivals[ferry];
        if (other.port % kernels != kernel) continue;
        if (other.time < first.time || (other.time == first.time && other.port < first.port)) {
            next = ferry;
            first = other;
        }
    }
    return next;
}

/* The run whose output every engine must give. */
static int run_sequentially(void) {
    struct arrival arrivals[FERRIES];
    struct port ports[PORTS] = {{0}};
    launch(arrivals);
    for (int ferry = next_ferry(arrivals, 0, 1); ferry >= 0; ferry = next_ferry(arrivals, 0, 1)) {
        arrivals[ferry] = arrive(&ports[arrivals[ferry].port], ferry, arrivals[ferry]);
    }
    return 0;
}
