/* A classic model with large states, whose OnGVT reads them, changes them, prints, and adds to a global. */
#include <ROOT-Sim.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BYTES = 256 << 10 };

typedef struct {
    unsigned events, rounds;
    unsigned char bytes[BYTES];
} Lp;

static unsigned long seen;

void ProcessEvent(unsigned me, simtime_t now, int type, void* payload, unsigned size, void* state) {
    (void)payload, (void)size;
    Lp* lp = state;
    if (type == INIT) SetState(lp = calloc(1, sizeof *lp));
    if (type == INIT) memset(lp->bytes, (int)me + 1, BYTES);
    lp->bytes[RandomRange(0, BYTES - 1)] += (unsigned char)(++lp->events + lp->rounds);
    if (lp->events % 50 == 0) printf("%u at %.6f has seen %lu\n", me, now, seen);
    ScheduleNewEvent((unsigned)RandomRange(0, (int)n_prc_tot - 1), now + Expent(1), 1, NULL, 0);
}

bool OnGVT(unsigned me, void* state) {
    Lp* lp = state;
    unsigned sum = 0;
    for (size_t at = 0; at < BYTES; at += 512) sum += lp->bytes[at];
    seen += sum + ++lp->rounds;
    printf("%u has %u in round %u\n", me, sum, lp->rounds);
    return lp->events > 300;
}
