/* An optimistic engine of two processes. In each round both run ahead, agree on the earliest event that one of them
 * has sent to the other or not run, and undo all from there on. Sent events are held back until then, so none has to
 * be recalled.
 *
 *   tidemark-cc --output-only optimistic.c -o optimistic
 *   ./optimistic        prints what        ./optimistic --sequential        prints
 */
#include <err.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <tidemark/output.h>
#include <unistd.h>

#include "ferries.h"

enum { KERNELS = 2, MOST_AHEAD = FERRIES + 1 /* more than can share one time, so every round commits an event */ };

/* What it takes to undo an event. */
struct step {
    int ferry;
    struct arrival arrival;
    struct port port;
};

static int self;
static int peer; /* a socket to the other kernel */
static struct arrival arrivals[FERRIES];
static struct port ports[PORTS];
static struct step history[MOST_AHEAD];
static int steps;

static void exchange(const void* mine, void* theirs, size_t size) {
    if (send(peer, mine, size, MSG_NOSIGNAL) != (ssize_t)size || recv(peer, theirs, size, MSG_WAITALL) != (ssize_t)size)
        errx(1, "the other kernel has gone");
}

/* Returns the time before which this kernel will cause no more rollbacks. */
static double run_ahead(void) {
    double horizon = end_time;
    for (steps = 0;; ++steps) {
        const int ferry = next_ferry(arrivals, self, KERNELS);
        if (ferry < 0) return horizon;
        const struct arrival now = arrivals[ferry];
        if (steps == MOST_AHEAD) return fmin(horizon, now.time);
        history[steps] = (struct step){ferry, now, ports[now.port]};
        tidemark_set_lvt((uint64_t)now.port, now.time);
        arrivals[ferry] = arrive(&ports[now.port], ferry, now);
        if (arrivals[ferry].port % KERNELS != self) horizon = fmin(horizon, arrivals[ferry].time);
    }
}

static void undo_from(double time) {
    while (steps > 0 && history[steps - 1].arrival.time >= time) {
        const struct step step = history[--steps];
        arrivals[step.ferry] = step.arrival;
        ports[step.arrival.port] = step.port;
        tidemark_rollback((uint64_t)step.arrival.port, step.arrival.time, step.arrival.time);
    }
}

/* The kernel that moved a ferry has its latest arrival. */
static void deliver(void) {
    struct arrival theirs[FERRIES];
    exchange(arrivals, theirs, sizeof theirs);
    for (int ferry = 0; ferry < FERRIES; ++ferry) {
        if (theirs[ferry].time > arrivals[ferry].time) arrivals[ferry] = theirs[ferry];
    }
}

static void simulate(void) {
    launch(arrivals);
    for (double gvt = 0; gvt < end_time;) {
        const double horizon = run_ahead();
        exchange(&horizon, &gvt, sizeof gvt);
        gvt = fmin(gvt, horizon);
        undo_from(gvt);
        tidemark_commit_time(gvt);
        deliver();
    }
}

int main(int argc, char** argv) {
    if (argc == 2 && strcmp(argv[1], "--sequential") == 0) return run_sequentially();
    if (argc != 1) errx(2, "the only option is --sequential");
    char run[32];
    snprintf(run, sizeof run, "ferries-%d", (int)getpid());
    int sockets[KERNELS];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, sockets) != 0) err(1, "cannot make a socket");
    const pid_t child = fork();
    if (child < 0) err(1, "cannot fork");
    self = child == 0;
    peer = sockets[self];
    close(sockets[!self]);

    const struct tidemark_kernel kernel = {run, (unsigned)self, KERNELS, PORTS / KERNELS};
    if (tidemark_attach(&kernel) != 0) errx(1, "%s", tidemark_attach_error());
    simulate();
    tidemark_detach();
    if (child == 0) return 0;

    const struct tidemark_counts counts = tidemark_last_counts();
    fprintf(stderr, "%lu lines stood, %lu were cancelled\n", counts.records_committed, counts.lines_cancelled);
    int status = 0;
    return waitpid(child, &status, 0) == child && status == 0 ? 0 : 1;
}
