/* Usage: tangle SEED
 *
 * A small model for each seed, of few LPs that keep getting in each other's way. An event sends to another LP at least
 * 0.25 ahead if the seed is odd. Every call writes one whole line. */
#include <ROOT-Sim.h>
#include <string.h>

#include "../programs/dice.h"

enum Ending { BY_TIME, BY_VOTE, BY_STOP, BY_EXIT, BY_EXHAUSTION, ENDINGS };
enum { EVENTS = 400 };

typedef struct {
    uint64_t dice;
    unsigned events;
    char* note;
    FILE* file;
} Lp;

static struct {
    uint64_t seed;
    unsigned lps, jobs, share, widest;
    bool ties, alone, files;
    enum Ending ending;
    FILE* log;
} shape;

static void send(Lp* lp, lp_id_t me, lp_id_t receiver, simtime_t now) {
    const double least = receiver != me && shape.seed % 2 == 1 ? 0.25 : 0;
    const double delay = shape.ties ? below(&lp->dice, 3) : 2 * fraction(&lp->dice);
    ScheduleNewEvent(receiver, now + least + delay, 1, &lp->dice, sizeof lp->dice);
}

static void keep_note(Lp* lp) {
    if (lp->note != NULL) lp->dice += strlen(lp->note);
    free(lp->note);
    const size_t size = 1 + below(&lp->dice, 100);
    lp->note = memset(calloc(size + 1, 1), 'n', size);
}

static void use_files(Lp* lp, lp_id_t me) {
    if (shape.alone && below(&lp->dice, 80) == 0) lp->dice += (uint64_t)ftell(shape.log);
    if (!shape.files || below(&lp->dice, 25) != 0) return;
    char name[32];
    snprintf(name, sizeof name, "%lu-%u-%u", me, lp->events, below(&lp->dice, 100));
    if (lp->file != NULL) fclose(lp->file);
    lp->file = fopen(name, "w");
}

static void print(Lp* lp, lp_id_t me, simtime_t now) {
    FILE* const streams[] = {stdout, stdout, stderr, shape.log, lp->file != NULL ? lp->file : stdout};
    for (unsigned lines = below(&lp->dice, 3); lines != 0; --lines) {
        FILE* stream = streams[below(&lp->dice, 5)];
        const int width = below(&lp->dice, 20) == 0 ? (int)below(&lp->dice, shape.widest) : 0;
        fprintf(stream, "%.9g LP %lu %*lx\n", now, me, width, lp->dice);
    }
}

static void run_event(Lp* lp, lp_id_t me, simtime_t now) {
    const bool last = ++lp->events == shape.share && me == 0;
    if (below(&lp->dice, 4) == 0) keep_note(lp);
    use_files(lp, me);
    print(lp, me, now);
    if (last && shape.ending == BY_STOP) RootsimStop();
    if (last && shape.ending == BY_EXIT) exit(7);
    if (shape.ending != BY_EXHAUSTION || lp->events <= shape.share) send(lp, me, below(&lp->dice, shape.lps), now);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    Lp* lp = state;
    if (type == LP_INIT) {
        SetState(lp = calloc(1, sizeof *lp));
        lp->dice = shape.seed << 8 | me;
        for (unsigned job = 0; job < shape.jobs; ++job) send(lp, me, me, 0);
    } else if (type == LP_FINI) {
        printf("LP %lu ends after %u events with %lx\n", me, lp->events, lp->dice);
    } else {
        lp->dice += *(const uint64_t*)payload >> size;
        run_event(lp, me, now);
    }
}

static bool can_end(lp_id_t me, const void* state) {
    return shape.ending == BY_VOTE && ((const Lp*)state)->events == shape.share - me % 3;
}

int main(int argc, char** argv) {
    if (argc != 2) return 2;
    uint64_t dice = shape.seed = strtoull(argv[1], NULL, 10);
    shape.lps = 4 + below(&dice, 9);
    shape.jobs = 1 + below(&dice, 3);
    shape.share = EVENTS / shape.lps;
    shape.widest = below(&dice, 4) == 0 ? 40000 : 100; /* enough to fill lanes, and to take several records */
    shape.ties = below(&dice, 2) == 0;
    shape.alone = below(&dice, 3) == 0;
    shape.files = below(&dice, 3) == 0;
    shape.ending = below(&dice, ENDINGS);
    puts("written before the run");
    shape.log = fopen("log", "w");
    const struct simulation_configuration configuration = {
        .lps = shape.lps,
        .termination_time = shape.ending == BY_TIME ? (double)shape.share / shape.jobs : 0,
        .dispatcher = handle,
        .committed = can_end};
    return RootsimInit(&configuration) || RootsimRun();
}
