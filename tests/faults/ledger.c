/* Usage: ledger END [KIND [NUMBER]]
 *
 * Every event writes one line to stdout and then one to a file. A line is one call, and begins with the event's time.
 * It keeps to TIDEMARK_LOOKAHEAD. KIND adds something that a test of faults needs; see `kinds`.
 * With LEDGER_LINGER, it makes the file `over` after the run, and stays until that is removed. */
#include <ROOT-Sim.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../programs/dice.h"

enum Kind { PLAIN, LONG, QUIET, FILES, LATE_FILES, STATE, GROWING, SCRATCH, GREEDY, STUCK, HANDLER, SCRIBBLE, KINDS };
static const char* const kinds[KINDS] = {
    [PLAIN] = "plain",           [LONG] = "long", /* lines of NUMBER bytes on stdout */
    [QUIET] = "quiet",                            /* nothing is written after time 1 */
    [FILES] = "files",           /* NUMBER LPs, each with a file that it opens when it is initialised */
    [LATE_FILES] = "late-files", /* the same, opened in its first event */
    [STATE] = "state",           /* each LP holds NUMBER bytes */
    [GROWING] = "growing",       /* each event adds NUMBER bytes to its LP */
    [SCRATCH] = "scratch",       /* each handler uses NUMBER bytes for a moment */
    [GREEDY] = "greedy",         /* the first event after time 50 takes memory without end */
    [STUCK] = "stuck",           /* the first event after time 50 makes the folder `stuck`, and never ends */
    [HANDLER] = "handler",       /* the model's own handler of SIGINT stops the run */
    [SCRIBBLE] = "scribble",     /* LP 0's events after time 50 overwrite the device, in the way that NUMBER chooses */
};

typedef struct {
    uint64_t dice;
    FILE* file;
    unsigned char* bytes;
    size_t size;
    char* keepsake;
} Lp;

static enum Kind kind;
static size_t number;
static unsigned lps = 32;
static double lookahead;
static FILE* journal;

/* Even numbers hit the header and odd ones the rings; the first two with zeros, and the others with noise. From 4 on,
 * it never stops, and so also overwrites what the daemon reports. */
static void scribble(uint64_t dice) {
    FILE* maps = fopen("/proc/self/maps", "r");
    for (char line[512]; fgets(line, sizeof line, maps) != NULL;) {
        unsigned char *begin, *end;
        unsigned long offset;
        if (!strstr(line, "tidemark-device") || sscanf(line, "%p-%p %*s %lx", &begin, &end, &offset) != 3) continue;
        if ((offset != 0) != number % 2) continue;
        do {
            for (unsigned char* at = begin; at != end; ++at) *at = number < 2 ? 0 : (unsigned char)roll(&dice);
        } while (number >= 4);
    }
    fclose(maps);
}

static void open_own_file(Lp* lp, lp_id_t me) {
    char name[32];
    snprintf(name, sizeof name, "lp-%lu", me);
    lp->file = fopen(name, "w");
    if (lp->file == NULL) perror(name), exit(3);
}

static void grow(Lp* lp) {
    unsigned char* block = malloc(number);
    if (block == NULL) abort();
    lp->bytes = memset(block, 1, lp->size = number);
}

/* The block that stays keeps the freed one in the middle of the heap. */
static void use_scratch(Lp* lp) {
    grow(lp);
    lp->dice += lp->bytes[roll(&lp->dice) % lp->size];
    if (lp->keepsake == NULL && below(&lp->dice, 2) == 0) lp->keepsake = strdup("kept");
    free(lp->bytes);
    lp->bytes = NULL;
    if (lp->keepsake != NULL) lp->dice += strlen(lp->keepsake);
}

static void work(Lp* lp, lp_id_t me, simtime_t now) {
    if (kind == LATE_FILES && lp->file == NULL) open_own_file(lp, me);
    if (kind == GROWING) grow(lp);
    if (kind == SCRATCH) use_scratch(lp);
    while (kind == GREEDY && now > 50) grow(lp);
    if (lp->bytes != NULL) lp->dice += ++lp->bytes[roll(&lp->dice) % lp->size];
    if (kind == SCRIBBLE && me == 0 && now > 50) scribble(lp->dice);
    if (kind == STUCK && now > 50) {
        mkdir("stuck", S_IRWXU);
        for (;;) pause();
    }
    if (kind == QUIET && now > 1) return;
    printf("%.6f LP %lu has %*lx\n", now, me, kind == LONG ? (int)number : 0, lp->dice);
    fprintf(lp->file != NULL ? lp->file : journal, "%.6f %lx\n", now, lp->dice);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)size;
    Lp* lp = state;
    if (type == LP_FINI) {
        printf("LP %lu is finalised\n", me);
        return;
    }
    if (type == LP_INIT) {
        SetState(lp = calloc(1, sizeof *lp));
        lp->dice = me;
        if (kind == FILES) open_own_file(lp, me);
        if (kind == STATE) grow(lp);
        if (kind == SCRATCH) use_scratch(lp);
    } else {
        lp->dice ^= *(const uint64_t*)payload >> 3;
        work(lp, me, now);
    }
    const lp_id_t receiver = type == LP_INIT ? me : below(&lp->dice, lps);
    const simtime_t time = now + lookahead + 2 * fraction(&lp->dice);
    ScheduleNewEvent(receiver, time, 1, &lp->dice, sizeof lp->dice);
}

static void stop(int signal) {
    (void)signal;
    RootsimStop(); /* NOLINT(bugprone-signal-handler): it only sets a flag */
}

int main(int argc, char** argv) {
    while (argc > 2 && kind < KINDS && strcmp(argv[2], kinds[kind]) != 0) ++kind;
    if (argc < 2 || kind == KINDS) return 2;
    if (argc > 3) number = strtoul(argv[3], NULL, 10);
    if (kind == FILES || kind == LATE_FILES) lps = (unsigned)number;
    if (kind == HANDLER) signal(SIGINT, stop);
    const char* promised = getenv("TIDEMARK_LOOKAHEAD");
    if (promised != NULL) lookahead = atof(promised);
    journal = fopen("journal", "w");
    const struct simulation_configuration configuration = {
        .lps = lps, .termination_time = atof(argv[1]), .dispatcher = handle};
    if (RootsimInit(&configuration) != 0 || RootsimRun() != 0) return 1;
    if (getenv("LEDGER_LINGER") == NULL) return 0;
    for (fclose(fopen("over", "w")); access("over", F_OK) == 0;) usleep(1000);
}
