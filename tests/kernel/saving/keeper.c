/* Usage: keeper ORDERS [KIND [MEBIBYTES]]
 *
 * A model with every kind of state that a save must bring back. It runs until time 60 unless TIDEMARK_END says
 * otherwise. At each whole time T, LP 0 sends the process the signals that the file ORDERS/T lists by number.
 * A negative number is for the process's parent. */
#include <ROOT-Sim.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <tidemark/model.h>
#include <unistd.h>

enum { HOP, ALARM, TICK, BALLAST, LPS = 16 };

typedef struct {
    uint64_t sum;
    struct tidemark_timer alarm;
    char* ballast;
} Lp;

static const char *orders, *kind = "";
static size_t ballast_size, event_bytes; /* for each LP */
static FILE *table, *input;
static uint64_t* hops; /* for each LP */
static uint64_t total;
static uint64_t* published; /* in LP 0's heap */
static _Thread_local unsigned ticks;
static volatile sig_atomic_t greetings;

static bool is(const char* name) { return strcmp(kind, name) == 0; }
static void greet(int signal) { greetings += signal == SIGURG; }
static void at_end(void) { printf("exit %d\n", rand()); }

static void* idle(void* unused) {
    pause();
    return unused;
}

static void write_line(const char* path, const char* mode, simtime_t now) {
    FILE* file = fopen(path, mode);
    fprintf(file, "%g %lu\n", now, total);
    fclose(file);
}

/* With `sigqueue` the signal counts as one from outside, and yet arrives at a known point. */
static void obey_orders(simtime_t now) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%g", orders, now);
    FILE* file = fopen(path, "r");
    if (file == NULL) return;
    for (int signal; fscanf(file, "%d", &signal) == 1;)
        sigqueue(signal > 0 ? getpid() : getppid(), abs(signal), (union sigval){0});
    fclose(file);
}

/* Each would show if it were not undone. */
static void change_the_world(simtime_t now) {
    if (is("directories") && now == 30) {
        printf("made %d\n", mkdir("made", 0777));
        printf("made %d\n", mkdir("made/inner/", 0777));
        write_line("made/inner/file", "w", now);
    }
    if (is("program") && now == 30 && system("echo ran >> log") != 0) abort();
    if (is("descriptor") && now >= 15) dprintf(7, "%g\n", now);
    if (is("descriptor") && now >= 15 && write(8, "x", 1) != 1) abort();
}

static void tick(simtime_t now) {
    char line[32] = "";
    fprintf(stderr, "tick %u: %s", ++ticks, fgets(line, sizeof line, input));
    ++*published;
    write_line("appended", "a", now);
    write_line("latest", "w", now);
    if (now >= 25) write_line("late", "a", now);
    change_the_world(now);
    obey_orders(now);
    ScheduleNewEvent(0, now + 1, TICK, NULL, 0);
}

static void hop(lp_id_t me, simtime_t now, Lp* lp) {
    lp->sum = lp->sum * 31 + (uint64_t)rand() + ++hops[me] + *published;
    total += me;
    printf("%.6f %lu %lu\n", now, me, lp->sum);
    if (lp->sum % 4 == 0) fprintf(table, "%.6f %lu\n", now, me);
    if (lp->sum % 3 == 0) tidemark_move_timer(lp->alarm, now + 2);
    const double delay = tidemark_exponential(tidemark_stream("delay"), 0.25);
    ScheduleNewEvent(lp->sum % LPS, now + 0.125 + delay, HOP, NULL, 0);
}

static void initialise(lp_id_t me) {
    Lp* lp = calloc(1, sizeof *lp);
    SetState(lp);
    lp->ballast = memset(malloc(ballast_size + 1), (int)me + 1, ballast_size + 1);
    lp->alarm = tidemark_set_timer(3, ALARM, NULL, 0, 0);
    ScheduleNewEvent(me, 0.5, HOP, NULL, 0);
    static const char load[200] = {1};
    for (size_t bytes = 0; bytes < event_bytes; bytes += sizeof load + 64)
        ScheduleNewEvent(me, 1000 + (double)bytes, BALLAST, load, sizeof load);
    if (me != 0) return;
    published = calloc(1, sizeof *published);
    ScheduleNewEvent(0, 1, TICK, NULL, 0);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)payload, (void)size;
    Lp* lp = state;
    if (type == LP_INIT) initialise(me);
    if (type == LP_FINI) printf("LP %lu: %lu %lu %d\n", me, lp->sum, hops[me], lp->ballast[ballast_size]);
    if (type == HOP) hop(me, now, lp);
    if (type == TICK) tick(now);
    if (type != ALARM) return;
    printf("%.6f alarm %lu\n", now, me);
    lp->alarm = tidemark_set_timer(now + 7, ALARM, NULL, 0, 0);
}

/* Half of the LPs have said so long before the others. */
static bool can_end(lp_id_t me, const void* state) {
    (void)state;
    return hops[me] > (me % 2 == 0 ? 5 : 100);
}

static void take_what_cannot_be_saved(void) {
    int ends[2];
    pthread_t thread;
    if (is("socket")) socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
    if (is("pipe") && pipe(ends) != 0) abort();
    if (is("temporary") && tmpfile() == NULL) abort();
    if (is("thread")) pthread_create(&thread, NULL, idle, NULL);
    if (is("mapping") && mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0) == MAP_FAILED)
        abort();
    if (is("alarm")) alarm(1000);
    if (is("stdin")) getchar();
}

int main(int argc, char** argv) {
    orders = argv[1];
    if (argc > 2) kind = argv[2];
    if (argc > 3) ballast_size = ((size_t)atol(argv[3]) << 20) / LPS;
    if (is("events")) event_bytes = ballast_size, ballast_size = 0;
    printf("begin %d\n", rand());
    fputs("begin\n", stderr);
    input = fopen("input", "w");
    for (int line = 0; line < 2000; ++line) fprintf(input, "line %d\n", line);
    input = freopen("input", "r", input);
    table = fopen("table", "w");
    hops = calloc(LPS, sizeof *hops);
    atexit(at_end);
    signal(SIGURG, greet);
    take_what_cannot_be_saved();
    const struct simulation_configuration configuration = {
        .lps = LPS, .termination_time = 60, .dispatcher = handle, .committed = is("votes") ? can_end : NULL};
    for (int runs = is("twice") ? 2 : 1; runs > 0; --runs) {
        RootsimInit(&configuration);
        RootsimRun();
    }
    raise(SIGURG);
    printf("end %lu %lu %d %d\n", total, *published, greetings, getchar());
    tidemark_measure("total", (double)total);
    return is("study") ? 0 : 3;
}
