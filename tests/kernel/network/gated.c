/* Usage: gated [FOLDER]
 * Prints to stdout, stderr and two files. With a FOLDER, it waits a third of the way through until "1" exists there,
 * and two thirds of the way until "2" does, so that a test can act in mid-run. The build declares that it may look. */
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "../../programs/hops.h"

enum { END = 3000 };

static char gates[2][4096];
static FILE* shared;

static void on_event(Hopper* lp) {
    char gate[sizeof gates[0]];
    strcpy(gate, gates[lp->now > 2 * END / 3.0]);
    while (*gate != '\0' && lp->now > END / 3.0 && faccessat(AT_FDCWD, gate, F_OK, 0) != 0) poll(NULL, 0, 2);
    printf("%.9f: LP %u rolls %lu\n", lp->now, lp->me, lp->dice);
    if (lp->events % 7 == 0) fprintf(shared, "%u at %.9f\n", lp->me, lp->now);
    if (lp->events % 500 != 0) return;
    fprintf(stderr, "LP %u has run %u events\n", lp->me, lp->events);
    FILE* file = fopen("milestones", "a");
    fprintf(file, "%u %lu\n", lp->me, lp->dice);
    fclose(file);
}

int main(int argc, char** argv) {
    for (int i = 0; i < 2 && argc > 1; ++i) snprintf(gates[i], sizeof gates[i], "%s/%d", argv[1], i + 1);
    shared = fopen("shared", "w");
    puts("before the run");
    const int status = run_hops(on_event, END);
    puts("after the run");
    return status;
}
