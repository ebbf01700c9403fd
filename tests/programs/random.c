/* A different model for each seed: its size, times, payloads, heap, files and end all come from the seed.
 * Everything that an LP has seen feeds its dice, so one event out of order changes all that follows. */
#include <ROOT-Sim.h>
#include <inttypes.h>
#include <string.h>

#include "dice.h"

enum Times { CONTINUOUS, WHOLE, SPREAD, TIME_KINDS };
enum Ending { BY_TIME, BY_VOTE, BY_STOP, BY_EXHAUSTION, ENDINGS };
enum { MOST_PAYLOAD = 3000 };

typedef struct Block {
    struct Block* next;
    size_t size;
    unsigned char bytes[];
} Block;

typedef struct {
    uint64_t dice;
    unsigned events, blocks, files;
    Block* list;
    uint64_t* history; /* one more word for each event */
    FILE* file;
} Lp;

/* Handlers only read this. It lives on main's stack, and the names in main's heap. */
typedef struct {
    uint64_t seed;
    unsigned lps, jobs, events_each, zero_delay_percent, print_percent, largest_block, largest_payload;
    double lookahead;
    enum Times times;
    enum Ending ending;
    bool with_files;
    char** names;
    FILE* log;
} Shape;

static const Shape* shape;
static uint64_t total;

static void absorb(Lp* lp, const unsigned char* bytes, size_t size) {
    for (size_t i = 0; i < size; i += 1 + size / 16) lp->dice = lp->dice * 31 + bytes[i];
}

static double delay(Lp* lp) {
    if (below(&lp->dice, 100) < shape->zero_delay_percent) return 0;
    if (shape->times == WHOLE) return 1 + below(&lp->dice, 2);
    if (shape->times == SPREAD && below(&lp->dice, 3) == 0) return fraction(&lp->dice) * 1e-9;
    return 3 * fraction(&lp->dice);
}

static void send(Lp* lp, lp_id_t receiver, simtime_t time) {
    unsigned char payload[MOST_PAYLOAD];
    const unsigned size = below(&lp->dice, 8) == 0 ? below(&lp->dice, shape->largest_payload) : below(&lp->dice, 20);
    memset(payload, (int)below(&lp->dice, 256), size);
    ScheduleNewEvent(receiver, time, below(&lp->dice, 5), payload, size);
}

static void churn_heap(Lp* lp) {
    lp->history = realloc(lp->history, lp->events * sizeof *lp->history);
    lp->history[lp->events - 1] = lp->dice;
    lp->dice ^= lp->history[below(&lp->dice, lp->events)] >> 7;

    Block** link = &lp->list;
    for (unsigned skip = below(&lp->dice, lp->blocks + 1); skip != 0; --skip) link = &(*link)->next;
    Block* block = *link;
    const unsigned action = below(&lp->dice, 10);
    const size_t size = below(&lp->dice, below(&lp->dice, 10) == 0 ? shape->largest_block : 64);
    if (block != NULL) absorb(lp, block->bytes, block->size);
    if (block == NULL || action < 3) {
        *link = action == 0 ? rs_calloc(1, sizeof(Block) + size) : malloc(sizeof(Block) + size);
        (*link)->next = block;
        ++lp->blocks;
    } else if (action < 6) {
        *link = block->next;
        free(block);
        --lp->blocks;
        return;
    } else {
        *link = rs_realloc(block, sizeof(Block) + size);
    }
    (*link)->size = size;
    memset((*link)->bytes, (int)below(&lp->dice, 256), size);
}

/* A name depends on the dice, so a file opened on a wrong guess would show. Some files are shared by all LPs. */
static void churn_file(Lp* lp, unsigned me) {
    if (below(&lp->dice, 40) != 0) return;
    if (lp->file != NULL) {
        fclose(lp->file);
        lp->file = NULL;
        return;
    }
    char name[64];
    const unsigned kind = below(&lp->dice, 4);
    if (kind == 0) snprintf(name, sizeof name, "shared-%u", below(&lp->dice, 2));
    if (kind == 1) snprintf(name, sizeof name, "lp-%u", me);
    if (kind >= 2) snprintf(name, sizeof name, "lp-%u-%u-%u", me, lp->files++, below(&lp->dice, 1000));
    lp->file = fopen(name, kind == 0 || below(&lp->dice, 2) == 0 ? "a" : "w");
}

static void print(Lp* lp, unsigned me, simtime_t now) {
    if (below(&lp->dice, 100) >= shape->print_percent) return;
    FILE* const streams[] = {stdout, stdout, stdout, stderr, shape->log, lp->file != NULL ? lp->file : stdout};
    FILE* stream = streams[below(&lp->dice, 6)];
    const char* ending = below(&lp->dice, 5) == 0 ? "; " : "\n";
    lp->dice += (unsigned)fprintf(stream, "%.17g %s %" PRIx64 "%s", now, shape->names[me], lp->dice, ending);
    if (below(&lp->dice, 50) == 0) fflush(stream);
}

static void start(unsigned me) {
    Lp* lp = calloc(1, sizeof *lp);
    lp->dice = shape->seed * 1000003 + me;
    SetState(lp);
    printf("%s starts\n", shape->names[me]);
    for (unsigned job = 0; job < shape->jobs; ++job) send(lp, me, delay(lp));
}

static void finish(Lp* lp, unsigned me) {
    printf("%s ends after %u events, with %u blocks\n", shape->names[me], lp->events, lp->blocks);
    for (Block* block = lp->list; block != NULL; block = block->next) absorb(lp, block->bytes, block->size);
    total = total * 31 + lp->dice;
    if (lp->file != NULL) fprintf(lp->file, "%s is done\n", shape->names[me]);
    if (lp->file != NULL && me % 2 == 0) fclose(lp->file);
    free(lp->history);
}

static void handle(lp_id_t id, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    const unsigned me = (unsigned)id;
    Lp* lp = state;
    if (type == LP_INIT) {
        start(me);
    } else if (type == LP_FINI) {
        finish(lp, me);
    } else {
        ++lp->events;
        lp->dice += type;
        absorb(lp, payload, size);
        churn_heap(lp);
        if (shape->with_files) churn_file(lp, me);
        print(lp, me, now);
        if (shape->ending == BY_STOP && me == shape->lps - 1 && lp->events == shape->events_each) RootsimStop();
        if (shape->ending == BY_EXHAUSTION && lp->events > shape->events_each) return;
        const unsigned receiver = below(&lp->dice, 3) == 0 ? me : below(&lp->dice, shape->lps);
        send(lp, receiver, now + (receiver == me ? 0 : shape->lookahead) + delay(lp));
    }
}

/* True for one event only: the first yes must stand. */
static bool can_end(lp_id_t me, const void* state) {
    (void)me;
    return shape->ending == BY_VOTE && ((const Lp*)state)->events == shape->events_each;
}

static Shape shape_for(uint64_t seed) {
    uint64_t dice = seed;
    Shape made = {.seed = seed, .ending = seed % ENDINGS, .times = seed % TIME_KINDS, .with_files = seed % 5 < 3};
    made.lps = 8 + below(&dice, 40);
    made.jobs = 1 + below(&dice, 3);
    made.events_each = 8000 / made.lps;
    made.zero_delay_percent = 15 * below(&dice, 3);
    made.print_percent = 20 + below(&dice, 80);
    made.largest_block = 100U << (3 * below(&dice, 4));
    made.largest_payload = below(&dice, 2) == 0 ? 40 : MOST_PAYLOAD;
    return made;
}

int main(int argc, char** argv) {
    if (argc < 2) return fputs("usage: random SEED [LOOKAHEAD]\n", stderr), 2;
    Shape chosen = shape_for(strtoull(argv[1], NULL, 10));
    shape = &chosen;
    if (argc > 2) chosen.lookahead = atof(argv[2]);
    chosen.names = calloc(chosen.lps, sizeof *chosen.names);
    for (unsigned lp = 0; lp < chosen.lps; ++lp) snprintf(chosen.names[lp] = malloc(16), 16, "lp%u", lp);
    chosen.log = fopen("log", "w");
    fprintf(chosen.log, "seed %s\n", argv[1]);
    printf("%u LPs\n", chosen.lps);

    const struct simulation_configuration configuration = {
        .lps = chosen.lps,
        .termination_time = chosen.ending == BY_TIME ? chosen.events_each / chosen.jobs : 0,
        .dispatcher = handle,
        .committed = can_end};
    if (RootsimInit(&configuration) != 0 || RootsimRun() != 0) return 1;
    printf("total %" PRIx64 "\n", total);
    fprintf(chosen.log, "%ld bytes so far\n", ftell(chosen.log));
    return fclose(chosen.log);
}
