/* Usage: seeded_model SEED
 *
 * A small model for each seed, of few LPs that often roll each other back. An event sends to another LP at least
 * 0.25 ahead if the seed is odd. Every call writes one whole line. Most seeds also use global variables. */
#include <ROOT-Sim.h>
#include <string.h>

#include "../programs/dice.h"

enum Ending { BY_TIME, BY_VOTE, BY_STOP, BY_EXIT, BY_EXHAUSTION, ENDINGS };
/* What events do with globals. Each includes those before it. */
enum Sharing { NOTHING, UPDATES, READS_AND_WRITES, READS_OF_SUMS, SHARINGS };
enum { EVENTS = 400 };

typedef struct {
    uint64_t rng;
    unsigned events;
    char* note;
    FILE* file;
} Lp;

static struct {
    uint64_t seed;
    unsigned lps, jobs, share, widest;
    bool ties, alone, files;
    enum Ending ending;
    enum Sharing sharing;
    FILE* log;
} shape;

/* Updated or assigned, and read by an event seldom or never */
static uint64_t total, histogram[4];
static unsigned flags;
static double real_total, last_time;
/* Both read and written */
static uint64_t ticket;
static double mean;
static union {
    uint64_t word;
    uint16_t quarters[4];
} overlap;

static void send(Lp* lp, lp_id_t me, lp_id_t receiver, simtime_t now) {
    const double least = receiver != me && shape.seed % 2 == 1 ? 0.25 : 0;
    const double delay = shape.ties ? below(&lp->rng, 3) : 2 * fraction(&lp->rng);
    ScheduleNewEvent(receiver, now + least + delay, 1, &lp->rng, sizeof lp->rng);
}

static void keep_note(Lp* lp) {
    if (lp->note != NULL) lp->rng += strlen(lp->note);
    free(lp->note);
    const size_t size = 1 + below(&lp->rng, 100);
    lp->note = memset(calloc(size + 1, 1), 'n', size);
}

static void use_files(Lp* lp, lp_id_t me) {
    if (shape.alone && below(&lp->rng, 80) == 0) lp->rng += (uint64_t)ftell(shape.log);
    if (!shape.files || below(&lp->rng, 25) != 0) return;
    char name[32];
    snprintf(name, sizeof name, "%lu-%u-%u", me, lp->events, below(&lp->rng, 100));
    if (lp->file != NULL) fclose(lp->file);
    lp->file = fopen(name, "w");
}

static void update_globals(Lp* lp, simtime_t now) {
    total += lp->rng;
    ++histogram[below(&lp->rng, 4)];
    flags ^= 1U << below(&lp->rng, 32);
    real_total += 1e6 * fraction(&lp->rng) / (1 + below(&lp->rng, 1000)); /* Its rounding shows the order. */
    last_time = now;
}

/* What is read goes into the random state, so a wrong value changes all that the LP does later. */
static void read_and_write_globals(Lp* lp, simtime_t now) {
    switch (below(&lp->rng, 10)) {
        case 0: lp->rng += ticket++; break;
        case 1: lp->rng += ticket; break;
        case 2: lp->rng += (uint64_t)(1e9 * (mean = (mean + now) / 2)); break;
        case 3: overlap.quarters[below(&lp->rng, 4)] = (uint16_t)lp->events; break;
        case 4: lp->rng += overlap.word; break;
        default: break;
    }
}

static void use_globals(Lp* lp, simtime_t now) {
    if (shape.sharing >= UPDATES) update_globals(lp, now);
    if (shape.sharing >= READS_AND_WRITES) read_and_write_globals(lp, now);
    if (shape.sharing >= READS_OF_SUMS && below(&lp->rng, 60) == 0)
        lp->rng += total + (uint64_t)(real_total * last_time);
}

static void print_globals(void) {
    printf("%lx %x %a %a %lu %a %lx\n", total, flags, real_total, last_time, ticket, mean, overlap.word);
    printf("%lu %lu %lu %lu\n", histogram[0], histogram[1], histogram[2], histogram[3]);
}

static void print(Lp* lp, lp_id_t me, simtime_t now) {
    FILE* const streams[] = {stdout, stdout, stderr, shape.log, lp->file != NULL ? lp->file : stdout};
    for (unsigned lines = below(&lp->rng, 3); lines != 0; --lines) {
        FILE* stream = streams[below(&lp->rng, 5)];
        const int width = below(&lp->rng, 20) == 0 ? (int)below(&lp->rng, shape.widest) : 0;
        fprintf(stream, "%.9g LP %lu %*lx\n", now, me, width, lp->rng);
    }
}

static void run_event(Lp* lp, lp_id_t me, simtime_t now) {
    const bool last = ++lp->events == shape.share && me == 0;
    if (below(&lp->rng, 4) == 0) keep_note(lp);
    use_files(lp, me);
    use_globals(lp, now);
    print(lp, me, now);
    if (last && shape.ending == BY_STOP) RootsimStop();
    if (last && shape.ending == BY_EXIT) exit(7);
    if (shape.ending != BY_EXHAUSTION || lp->events <= shape.share) send(lp, me, below(&lp->rng, shape.lps), now);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    Lp* lp = state;
    if (type == LP_INIT) {
        SetState(lp = calloc(1, sizeof *lp));
        lp->rng = shape.seed << 8 | me;
        for (unsigned job = 0; job < shape.jobs; ++job) send(lp, me, me, 0);
    } else if (type == LP_FINI) {
        printf("LP %lu ends after %u events with %lx\n", me, lp->events, lp->rng);
    } else {
        lp->rng += *(const uint64_t*)payload >> size;
        run_event(lp, me, now);
    }
}

static bool can_end(lp_id_t me, const void* state) {
    return shape.ending == BY_VOTE && ((const Lp*)state)->events == shape.share - me % 3;
}

int main(int argc, char** argv) {
    if (argc != 2) return 2;
    uint64_t rng = shape.seed = strtoull(argv[1], NULL, 10);
    shape.lps = 4 + below(&rng, 9);
    shape.jobs = 1 + below(&rng, 3);
    shape.share = EVENTS / shape.lps;
    shape.widest = below(&rng, 4) == 0 ? 40000 : 100; /* enough to fill lanes, and to take several records */
    shape.ties = below(&rng, 2) == 0;
    shape.alone = below(&rng, 3) == 0;
    shape.files = below(&rng, 3) == 0;
    shape.ending = below(&rng, ENDINGS);
    shape.sharing = below(&rng, SHARINGS);
    atexit(print_globals);
    puts("written before the run");
    shape.log = fopen("log", "w");
    const struct simulation_configuration configuration = {
        .lps = shape.lps,
        .termination_time = shape.ending == BY_TIME ? (double)shape.share / shape.jobs : 0,
        .dispatcher = handle,
        .committed = can_end};
    return RootsimInit(&configuration) || RootsimRun();
}
