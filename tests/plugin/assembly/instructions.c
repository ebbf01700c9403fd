/* Handlers that reach shared memory by each kind of instruction. The argument names one, or is "list". */
#define HOP_LOOKAHEAD 0.25

#include <immintrin.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <string.h>

#include "../../programs/hops.h"

long plain_next(void);

static void show(Hopper* lp, uint64_t value) { printf("%u %lx\n", lp->me, lp->dice ^= value << 1); }
static bool seldom(Hopper* lp) { return lp->events > 300 && below(&lp->dice, 300) == 0; }

static uint64_t words[64];
static uint64_t digest(void) {
    uint64_t sum = 0;
    for (int i = 0; i < 64; ++i) sum = 31 * sum + words[i];
    return sum;
}

static struct {
    unsigned low : 3, high : 9;
    unsigned char bytes[8];
} packed;

static void narrow_stores(Hopper* lp) {
    if (seldom(lp)) packed.high += lp->me;
    if (seldom(lp)) packed.bytes[lp->me] = lp->dice % 3 == 0;
    show(lp, packed.high + packed.bytes[lp->events % 8]);
}

__attribute__((target("avx2"), noinline)) static void store_vectors(Hopper* lp, bool masked) {
    const __m256i value = _mm256_set1_epi64x((long long)lp->dice);
    if (masked) {
        _mm256_maskstore_epi64((long long*)words + lp->me, _mm256_set_epi64x(-1, 0, -1, 0), value);
    } else {
        _mm256_storeu_si256((__m256i*)(words + lp->me), value);
    }
}

static void vector_stores(Hopper* lp) {
    if (seldom(lp)) _mm_storeu_si128((__m128i*)(words + lp->me), _mm_set1_epi64x((long long)lp->dice));
    if (seldom(lp)) _mm_maskmoveu_si128(_mm_set1_epi8((char)lp->events), _mm_set1_epi8(-1), (char*)words);
    if (seldom(lp) && __builtin_cpu_supports("avx2")) store_vectors(lp, lp->dice % 2 == 0);
    show(lp, digest());
}

typedef struct {
    uint64_t part[40];
} Block;
static Block block;

static void string_stores(Hopper* lp) {
    if (lp->own == NULL) lp->own = calloc(1, sizeof(Block));
    Block* mine = lp->own;
    mine->part[lp->events % 40] = lp->dice;
    if (seldom(lp)) block = *mine;
    if (seldom(lp)) memset(&block, 0, sizeof block);
    if (seldom(lp)) memcpy(words, mine, lp->dice % sizeof block);
    show(lp, block.part[lp->me] + digest());
}

/* The event is abandoned with numbers in the x87 registers. */
static long double extended = 1;
static void extended_stores(Hopper* lp) {
    const long double third = lp->now / 3.0L;
    if (lp->events > 300 && lp->dice % 40 == 0) extended = extended / 2 + third;
    printf("%La\n", third * extended);
}

static atomic_ulong tickets;
static void atomics(Hopper* lp) {
    unsigned long seen = atomic_load(&tickets);
    if (seldom(lp)) show(lp, atomic_fetch_add(&tickets, lp->me));
    if (seldom(lp)) show(lp, atomic_exchange(&tickets, lp->dice));
    if (seldom(lp)) atomic_compare_exchange_strong(&tickets, &seen, lp->events);
    show(lp, seen);
}

static _Thread_local unsigned long visits;
static _Thread_local unsigned long* remembered;
static void thread_locals(Hopper* lp) {
    if (lp->own == NULL) lp->own = calloc(1, sizeof(long));
    if (seldom(lp)) show(lp, visits += lp->me);
    if (seldom(lp)) remembered = lp->own;
    if (seldom(lp) && remembered != NULL) *remembered += 5;
    show(lp, ++*(unsigned long*)lp->own);
}

/* A pointer into an LP reaches shared memory a byte at a time. */
static unsigned long* volatile lent;
static void bytewise_pointer(Hopper* lp) {
    if (lp->own == NULL) lp->own = calloc(1, sizeof(long));
    if (seldom(lp)) {
        for (unsigned i = 0; i < sizeof lent; ++i) ((volatile char*)&lent)[i] = ((const char*)&lp->own)[i];
    }
    if (lp->events % 200 == 0 && lent != NULL) show(lp, *lent += 7);
    show(lp, ++*(unsigned long*)lp->own);
}

/* A compiler makes jumps of these calls, and at -Os conditional ones. */
__attribute__((noinline)) long next_if(bool wanted) { return wanted ? plain_next() : 0; }
__attribute__((noinline)) void skip_if(bool wanted) {
    if (wanted) plain_next();
}
static long (*volatile chosen)(void) = plain_next;
__attribute__((noinline)) long next_by_pointer(void) { return chosen(); }

/* What is allocated after such a call must be the LP's again, or every later event would run alone. */
static void tail_calls(Hopper* lp) {
    skip_if(seldom(lp));
    show(lp, (uint64_t)(next_if(seldom(lp)) + (seldom(lp) ? next_by_pointer() : 0)));
    free(lp->own);
    lp->own = malloc(sizeof(unsigned));
    show(lp, *(volatile unsigned*)lp->own = lp->events);
}

/* Flags and the red zone are live across its accesses and its jumps. */
__attribute__((noinline)) uint64_t interpret(uint64_t* cells, uint64_t program) {
    static const void* const steps[] = {&&add, &&compare, &&swap, &&wide};
    volatile uint64_t scratch[4] = {program, 1, 2, 3};
    int left = 16;
next:
    if (left-- == 0) return scratch[0] + scratch[1];
    goto* steps[(program /= 4) % 4];
add:
    scratch[1] += cells[left % 4] += program;
    goto next;
compare:
    cells[0] = cells[1] < cells[2] ? cells[3] : program;
    goto next;
swap:
    scratch[0] ^= cells[1], cells[1] = cells[2];
    goto next;
wide:
    *(unsigned __int128*)cells += ((unsigned __int128)program << 60) + scratch[2];
    goto next;
}

static void own_arithmetic(Hopper* lp) {
    if (lp->own == NULL) lp->own = calloc(4, sizeof(uint64_t));
    show(lp, interpret(lp->own, lp->dice));
}

__attribute__((format(printf, 1, 2))) static void log_line(const char* pattern, ...) {
    va_list list;
    va_start(list, pattern);
    vprintf(pattern, list);
    va_end(list);
}

/* The pointers come after more numbers than the registers hold. */
static int counts[2];
static char name[32] = "nobody";
static void formats(Hopper* lp) {
    const double t = lp->now;
    if (seldom(lp)) printf("%d%d%d%d%d%d %.1f %Lf%n\n", 1, 2, 3, 4, 5, lp->events, t, (long double)t, &counts[0]);
    if (seldom(lp)) log_line("%*u%n\n", (int)lp->me, lp->events, &counts[1]);
    int own = 0;
    if (seldom(lp))
        sscanf("1 x]y 2 3 4 5 word", "%d %*[]xy] %d %d %d %d %4s", &own, &own, &own, &own, &own, name + lp->me);
    if (seldom(lp)) snprintf(name, sizeof name, "%u", lp->events);
    printf("%d %d %s\n", counts[0], counts[1], name);
}

static const struct {
    const char* name;
    void (*handler)(Hopper*);
} kinds[] = {{"narrow_stores", narrow_stores},
             {"vector_stores", vector_stores},
             {"string_stores", string_stores},
             {"extended_stores", extended_stores},
             {"atomics", atomics},
             {"thread_locals", thread_locals},
             {"bytewise_pointer", bytewise_pointer},
             {"tail_calls", tail_calls},
             {"own_arithmetic", own_arithmetic},
             {"formats", formats}};

int main(int argc, char** argv) {
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; ++i) {
        if (argc == 2 && strcmp(argv[1], kinds[i].name) == 0) return run_hops(kinds[i].handler, 1500);
    }
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; ++i) puts(kinds[i].name);
    return 0;
}
