/* Handlers read and write globals at random. The argument is a seed, which also decides what this model does at all. */
#define HOP_LOOKAHEAD 0.25

#include <stdarg.h>
#include <stdatomic.h>
#include <string.h>

#include "../../programs/hops.h"

typedef struct {
    short small;
    unsigned low : 3, wide : 19, high : 7;
    double real;
    char name[11];
} Record;

typedef struct {
    long first, second;
    double setting; /* Only read, and beside what changes. */
    float weight;
} Totals;

typedef struct __attribute__((packed)) {
    char before[5];
    uint64_t astride;
} Packed;

/* Only updated, or only written */
static unsigned long count;
static unsigned char wrapping;
static unsigned flags;
static double sum, product = 1;
static long histogram[300];
static double last_time;
static atomic_long atomic_count;
/* Read too */
uint64_t scalar;
static double mean;
static int table[64];
static Record records[3];
static Packed packed;
static union {
    uint64_t words[3];
    uint32_t halves[6];
    uint16_t quarters[12];
    unsigned char bytes[24];
} overlap;
static char text[40] = "start", label[16];
static atomic_uint ticket;
static const char* choice = "none";
/* Through pointers, on main's stack and in its heap */
static Totals *on_stack, *on_heap;

static uint64_t enabled;

static void note(Hopper* lp, uint64_t seen) { lp->dice ^= seen << 1; }

__attribute__((noinline)) static void add_to(Totals* totals, double amount) {
    totals->first += 1;
    totals->second -= 3;
    totals->weight += (float)(amount * totals->setting);
}
__attribute__((noinline)) static int swap_in(int* place, int value) {
    const int old = *place;
    *place = value;
    return old;
}
__attribute__((noinline)) static Record changed(Record record, unsigned by) {
    record.wide += by;
    record.real = record.real / 2 + by;
    record.name[by % 10] = (char)('a' + by % 26);
    return record;
}
__attribute__((format(printf, 1, 2))) static void say(const char* pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    vprintf(pattern, arguments);
    va_end(arguments);
}
static int ascending(const void* a, const void* b) { return *(const int*)a - *(const int*)b; }

static void update(Hopper* lp, unsigned n) {
    count++;
    wrapping = (unsigned char)(wrapping + n);
    flags ^= 1U << n % 32;
    sum += 1e6 * fraction(&lp->dice) / (n + 1);
    product *= 0.9999 + fraction(&lp->dice) / 5000;
    histogram[n % 300] -= n;
    last_time = lp->now;
    atomic_fetch_add(&atomic_count, n);
    add_to(n % 2 ? on_stack : on_heap, lp->now);
}

static void use_scalars(Hopper* lp, unsigned n) {
    static unsigned calls;
    if (n % 3 == 0) scalar = scalar * 3 + n;
    if (n % 3 == 1) scalar += n;
    if (n % 5 == 0) mean = (mean + lp->now) / 2;
    if (n % 7 == 0) choice = n % 2 ? "odd" : "even";
    note(lp, scalar + (uint64_t)mean + ++calls + (unsigned char)*choice);
}

static void use_table(Hopper* lp, unsigned n) {
    note(lp, (unsigned)swap_in(&table[n % 64], (int)n));
    for (int i = 0; n % 16 == 0 && i < 64; ++i) table[i] += i;
}

static void use_records(Hopper* lp, unsigned n) {
    Record* record = &records[n % 3];
    if (n % 4 == 0) *record = changed(records[(n + 1) % 3], n);
    if (n % 4 == 1) record->low = n & 7, record->high++;
    if (n % 4 == 2) records[0] = records[1 + n % 2];
    if (n % 64 == 3) *record = (Record){0};
    packed.astride += n;
    note(lp, packed.astride + record->wide + record->low + record->high + (uint64_t)record->real);
}

static void use_overlaps(Hopper* lp, unsigned n) {
    if (n % 4 == 0) overlap.words[n % 3] = lp->dice;
    if (n % 4 == 1) overlap.halves[n % 6] += n;
    if (n % 4 == 2) overlap.bytes[n % 23] |= (unsigned char)n;
    note(lp, n % 5 ? overlap.quarters[n % 11] : overlap.words[n % 3]);
}

static void use_memory_functions(Hopper* lp, unsigned n) {
    unsigned char copy[24];
    if (n % 4 == 0) memcpy(overlap.bytes + n % 13, &lp->dice, 1 + n % 7);
    if (n % 4 == 1) memmove(overlap.bytes + n % 5, overlap.bytes + n % 7, n % 17);
    if (n % 4 == 2) memset(overlap.bytes + n % 11, (int)n, n % 13);
    memcpy(copy, overlap.bytes, 12 + n % 12);
    const unsigned char* found = memchr(overlap.bytes, copy[n % 11], 1 + n % 23);
    note(lp, copy[n % 11] + (memcmp(copy, overlap.bytes + 1, n % 11) < 0) + (found ? found - overlap.bytes : 99));
}

static void use_strings(Hopper* lp, unsigned n) {
    if (n % 5 == 0) snprintf(label, sizeof label, "%u-%u", lp->me, n);
    if (n % 5 == 1) strcpy(text, label);
    if (n % 5 == 2 && strlen(text) < 20) strcat(text, label);
    if (n % 5 == 3) sprintf(text, "<%s>", label);
    const char* dash = strchr(text, '-');
    note(lp, (strcmp(text, label) < 0) + (dash ? dash - text : 0));
    printf("%s %.3s\n", text, label);
}

static void use_atomics(Hopper* lp, unsigned n) {
    if (n % 8 == 0) atomic_store(&ticket, n);
    note(lp, n % 2 ? atomic_fetch_add(&ticket, 2) : atomic_load(&ticket));
}

/* Each of these must run alone, so they stop in time for most of the run to speculate. */
static void use_libraries(Hopper* lp, unsigned n) {
    if (lp->now > 300) return;
    if (n % 50 == 0) qsort(table, 64, sizeof *table, ascending);
    if (n % 50 == 1) say("%s\n", text);
    if (n % 50 == 2) note(lp, (unsigned)sscanf("17", "%d", &table[n % 64]));
}

static void read_statistics(Hopper* lp, unsigned n) {
    if (n % 100 == 0) printf("%lu %a %ld %a\n", count, sum, on_heap->second, last_time);
    if (n % 100 == 1) note(lp, (uint64_t)histogram[n % 300]);
}

static void (*const deeds[])(Hopper*, unsigned) = {use_scalars,          use_table,   use_records, use_overlaps,
                                                   use_memory_functions, use_strings, use_atomics, use_libraries,
                                                   read_statistics};
enum { DEEDS = sizeof deeds / sizeof *deeds };

static void act(Hopper* lp) {
    const unsigned deed = below(&lp->dice, 2 * DEEDS);
    update(lp, below(&lp->dice, 100000));
    if (deed < DEEDS && enabled >> deed & 1) deeds[deed](lp, below(&lp->dice, 100000));
    printf("%u %lx\n", lp->me, lp->dice);
}

int main(int argc, char** argv) {
    if (argc != 2) return 2;
    uint64_t seed = strtoull(argv[1], NULL, 10);
    enabled = seed == 0 ? 0 : seed == 1 ? UINT64_MAX : roll(&seed) | 1;
    Totals totals = {.setting = 0.3};
    on_stack = &totals;
    on_heap = malloc(sizeof *on_heap);
    *on_heap = totals;
    const int status = run_hops(act, 3000);

    printf("%lu %u %x %a %a %a %ld\n", count, wrapping, flags, sum, product, last_time, (long)atomic_count);
    printf("%ld %ld %a\n", totals.first, totals.second, totals.weight);
    printf("%ld %ld %a\n", on_heap->first, on_heap->second, on_heap->weight);
    printf("%lx %a %lx %s %s %s %u\n", scalar, mean, packed.astride, text, label, choice, (unsigned)ticket);
    for (int i = 0; i < 300; ++i) printf("%ld %d\n", histogram[i], table[i % 64]);
    for (int i = 0; i < 3; ++i) printf("%lx %u %a\n", overlap.words[i], (unsigned)records[i].wide, records[i].real);
    on_stack = NULL;
    return status;
}
