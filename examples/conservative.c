/* A conservative engine over MPI. Each rank is a kernel, and runs the events of one lookahead window at a time.
 *
 *   TIDEMARK_CC=mpicc tidemark-cc --output-only conservative.c -o conservative
 *   mpirun -np 2 ./conservative        prints what        ./conservative --sequential        prints
 */
#include <err.h>
#include <mpi.h>
#include <string.h>
#include <tidemark/output.h>

#include "ferries.h"

enum { TEXT_SIZE = 4096 };

/* Kernel 0 invites the others, so the run needs no name and may span nodes. */
static void attach(int rank, int ranks) {
    const int lps = (PORTS - rank + ranks - 1) / ranks;
    const struct tidemark_kernel kernel = {.index = (unsigned)rank, .count = (unsigned)ranks, .lps = (uint64_t)lps};
    char text[TEXT_SIZE];
    snprintf(text, sizeof text, "%s", tidemark_node());
    MPI_Bcast(text, TEXT_SIZE, MPI_CHAR, 0, MPI_COMM_WORLD);
    int other_nodes = strcmp(text, tidemark_node()) != 0;
    MPI_Allreduce(MPI_IN_PLACE, &other_nodes, 1, MPI_INT, MPI_LOR, MPI_COMM_WORLD);
    if (rank == 0) {
        const char* invitation = tidemark_attach(&kernel) == 0 ? tidemark_invite(other_nodes) : NULL;
        if (invitation == NULL) errx(1, "%s", tidemark_attach_error());
        snprintf(text, sizeof text, "%s", invitation);
    }
    MPI_Bcast(text, TEXT_SIZE, MPI_CHAR, 0, MPI_COMM_WORLD);
    const struct tidemark_options options = {.size = sizeof options, .invitation = text};
    if (rank != 0 && tidemark_attach_with(&kernel, &options) != 0) errx(1, "%s", tidemark_attach_error());
}

static double earliest(const struct arrival arrivals[FERRIES]) {
    double time = INFINITY;
    for (int ferry = 0; ferry < FERRIES; ++ferry) time = fmin(time, arrivals[ferry].time);
    return time;
}

static void simulate(int rank, int ranks) {
    struct arrival arrivals[FERRIES];
    struct port ports[PORTS] = {{0}};
    launch(arrivals);
    while (earliest(arrivals) < end_time) {
        const double window_end = earliest(arrivals) + shortest_crossing;
        for (;;) {
            const int ferry = next_ferry(arrivals, rank, ranks);
            if (ferry < 0 || arrivals[ferry].time >= window_end) break;
            const struct arrival now = arrivals[ferry];
            tidemark_set_lvt((uint64_t)now.port, now.time);
            arrivals[ferry] = arrive(&ports[now.port], ferry, now);
        }
        /* The rank that moved a ferry has its latest arrival. */
        MPI_Allreduce(MPI_IN_PLACE, arrivals, FERRIES, MPI_DOUBLE_INT, MPI_MAXLOC, MPI_COMM_WORLD);
    }
}

int main(int argc, char** argv) {
    if (argc == 2 && strcmp(argv[1], "--sequential") == 0) return run_sequentially();
    if (argc != 1) errx(2, "the only option is --sequential");
    int rank = 0;
    int ranks = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    attach(rank, ranks);
    tidemark_autocommit(true);
    simulate(rank, ranks);
    tidemark_detach();
    return MPI_Finalize();
}
