/* LPs with large states, a global total and a log file. One event in 2,000 must run alone.
 * Usage: spread KIND LPS BYTES END */
#include <ROOT-Sim.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "../../programs/dice.h"

enum Kind { PLAIN, REGISTRY, TABLE, GENERATOR, BUSY, SKEWED, GROWING, BUFFERED, KINDS };
static const char* const kinds[KINDS] = {
    [PLAIN] = "plain",
    [REGISTRY] = "registry",   /* a global leads to every state, for other LPs and for `main` */
    [TABLE] = "table",         /* the last LP builds a table that all read */
    [GENERATOR] = "generator", /* every initialisation and finalisation must run alone */
    [BUSY] = "busy",           /* the first quarter of the LPs have all the work */
    [SKEWED] = "skewed",       /* they have all the bytes */
    [GROWING] = "growing",     /* they get them as the run goes on */
    [BUFFERED] = "buffered",   /* the last LP gives its own memory to setvbuf and putenv, and LPs use system calls */
};

typedef struct {
    uint64_t dice;
    unsigned char* bytes;
    size_t size;
} Lp;

enum { ENTRIES = 5000 };

static enum Kind kind;
static unsigned lps;
static size_t bytes_each;
static double end_time;
static uint64_t total;
static uint64_t common_dice = 1;
static FILE* journal;
static FILE* buffered;
static Lp** registry;
static const uint64_t* table;

static bool is_in_first_quarter(lp_id_t me) { return me < lps / 4; }

static void grow_to(Lp* lp, size_t size) {
    if (size <= lp->size) return;
    lp->bytes = realloc(lp->bytes, size);
    memset(lp->bytes + lp->size, 1 + (int)below(&lp->dice, 255), size - lp->size);
    lp->size = size;
}

static uint64_t checksum(const Lp* lp) {
    uint64_t sum = lp->dice;
    for (size_t at = 0; at < lp->size; ++at) sum += lp->bytes[at] * (at % 251);
    return sum;
}

static void set_up_for_others(Lp* lp) {
    if (kind == TABLE) {
        uint64_t* entries = malloc(ENTRIES * sizeof *entries);
        for (unsigned i = 0; i < ENTRIES; ++i) entries[i] = roll(&lp->dice);
        table = entries;
    }
    if (kind == BUFFERED) {
        buffered = fopen("buffered", "w");
        setvbuf(buffered, malloc(1 << 16), _IOFBF, 1 << 16);
        putenv(strdup("SPREAD=from an LP"));
    }
}

static void start(lp_id_t me) {
    Lp* lp = calloc(1, sizeof *lp);
    SetState(lp);
    lp->dice = kind == GENERATOR ? roll(&common_dice) : me + 1;
    grow_to(lp, kind == GROWING || (kind == SKEWED && !is_in_first_quarter(me)) ? 64 : bytes_each);
    if (kind == REGISTRY) registry[me] = lp;
    if (me + 1 == lps) set_up_for_others(lp);
    total += me;
    if (me % 100 == 0) printf("LP %lu starts\n", me);
    ScheduleNewEvent(below(&lp->dice, lps), fraction(&lp->dice), 1, NULL, 0);
}

static void run_alone(Lp* lp, lp_id_t me) {
    lp->dice += access(".", F_OK) == 0;
    if (kind == REGISTRY) {
        Lp* other = registry[below(&lp->dice, lps)];
        lp->dice += other->bytes[below(&lp->dice, (unsigned)other->size)]++;
    }
    if (kind == BUFFERED) {
        fprintf(buffered, "%lu %s\n", me, getenv("SPREAD"));
        lp->dice += (uint64_t)ftell(buffered);
        fflush(journal);
        lp->dice += (uint64_t)write(fileno(journal), lp->bytes, lp->size);
    }
}

static void work(Lp* lp, lp_id_t me, simtime_t now) {
    if (kind == GROWING && is_in_first_quarter(me) && (double)lp->size < 2 * now / end_time * (double)bytes_each)
        grow_to(lp, lp->size < bytes_each / 16 ? bytes_each / 16 : lp->size < bytes_each ? 2 * lp->size : 0);
    for (int step = 0; kind == BUSY && is_in_first_quarter(me) && step < 10000; ++step) roll(&lp->dice);
    if (kind == TABLE) lp->dice += table[below(&lp->dice, ENTRIES)];
    lp->dice += lp->bytes[below(&lp->dice, (unsigned)lp->size)]++;
    total += lp->dice % 1000;
    if (below(&lp->dice, 20) == 0) fprintf(journal, "%.6f LP %lu %" PRIx64 "\n", now, me, lp->dice);
    if (kind != BUSY && below(&lp->dice, 2000) == 0) run_alone(lp, me);
    ScheduleNewEvent(below(&lp->dice, lps), now + 2 * fraction(&lp->dice), 1, NULL, 0);
}

static void finish(Lp* lp, lp_id_t me) {
    if (kind == GENERATOR) lp->dice += roll(&common_dice);
    printf("LP %lu ends with %" PRIx64 "\n", me, checksum(lp));
    total += lp->size;
    if (kind == REGISTRY) return;
    free(lp->bytes);
    free(lp);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)payload, (void)size;
    if (type == LP_INIT) return start(me);
    type == LP_FINI ? finish(state, me) : work(state, me, now);
}

/* The system calls are the first to touch their bytes. */
static void read_what_is_left(void) {
    printf("%" PRIx64 "\n", checksum(registry[lps - 1]));
    fflush(journal);
    printf("%zd\n", write(fileno(journal), registry[lps - 2]->bytes, bytes_each));
    FILE* copy = fopen("copy", "w");
    printf("%zu\n", fwrite(registry[lps - 3]->bytes, 1, bytes_each, copy));
    fclose(copy);
    free(registry[lps - 4]->bytes);
}

int main(int argc, char** argv) {
    if (argc != 5) return 2;
    while (kind != KINDS && strcmp(argv[1], kinds[kind]) != 0) ++kind;
    lps = (unsigned)atoi(argv[2]);
    bytes_each = (size_t)atol(argv[3]);
    end_time = atof(argv[4]);
    journal = fopen("journal", "w");
    registry = calloc(lps, sizeof(Lp*));
    const struct simulation_configuration configuration = {
        .lps = lps, .termination_time = end_time, .dispatcher = handle};
    if (kind == KINDS || RootsimInit(&configuration) != 0 || RootsimRun() != 0) return 2;
    printf("total %" PRIu64 "\n", total);
    if (kind == REGISTRY) read_what_is_left();
    return 0;
}
