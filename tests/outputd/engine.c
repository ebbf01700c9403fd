/* A toy optimistic engine on <tidemark/output.h>, one process a kernel. Its options are variables that begin with
 * ENGINE_. Without ENGINE_COUNT it is the sequential run: it never attaches, and never guesses.
 *
 *   INDEX, COUNT  this kernel, of how many
 *   RUN           the run's name; without it, kernel 0 invites the others through files in MAIL
 *   NODES         the invitation is for other nodes too
 *   STEPS         how many time steps a stage has
 *   STAGES        use tidemark_speculate and tidemark_settle this often, with an event that runs alone after each
 *   RUNS          how many runs the process makes
 *   LOG           a file that `main` opens and all LPs write; needs MAIL
 *   QUIET         LPs with this remainder print nothing
 *   HOLD, DIE     after committing this step: wait for the file MAIL/go, or be killed
 *   CARELESS      the event that runs alone writes to descriptor 1 without flushing stdout
 *   EXIT          the event that runs alone exits with this status
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <tidemark/output.h>
#include <unistd.h>

enum { lps = 12, line_size = 4096 };

static const char* text(const char* name) {
    char variable[64];
    snprintf(variable, sizeof variable, "ENGINE_%s", name);
    return getenv(variable);
}

static int option(const char* name, int usual) { return text(name) != NULL ? atoi(text(name)) : usual; }

static unsigned kernel_index, kernel_count;
static int quiet;
static FILE* log_file;

/* Kernels talk through symbolic links, which appear whole. The system calls keep the stubs out of it. */
static void post(const char* name, int run, const char* message) {
    char path[line_size];
    snprintf(path, sizeof path, "%s/%s%d", text("MAIL"), name, run);
    if (syscall(SYS_symlinkat, message, AT_FDCWD, path) != 0) abort();
}

static const char* collect(const char* name, int run) {
    static char message[line_size];
    char path[line_size];
    snprintf(path, sizeof path, "%s/%s%d", text("MAIL"), name, run);
    memset(message, 0, sizeof message);
    while (readlink(path, message, sizeof message - 1) < 0) usleep(1000);
    return message;
}

static void refused(void) {
    fprintf(stderr, "tidemark: %s\n", tidemark_attach_error());
    exit(2);
}

static void attach(int run) {
    const struct tidemark_kernel kernel = {text("RUN"), kernel_index, kernel_count, lps};
    const bool invites = text("RUN") == NULL && kernel_count > 1;
    if (invites && kernel_index != 0) {
        const struct tidemark_options options = {.size = sizeof options, .invitation = collect("invitation", run)};
        if (tidemark_attach_with(&kernel, &options) != 0) refused();
        return;
    }
    if (tidemark_attach(&kernel) != 0) refused();
    if (!invites) return;
    const char* invitation = tidemark_invite(text("NODES") != NULL);
    if (invitation == NULL) refused();
    post("invitation", run, invitation);
}

/* The other kernels get a copy of kernel 0's FILE, as they would with a copy of its memory. */
static void share_log(int turn) {
    static FILE copy; /* NOLINT(misc-non-copyable-objects) */
    if (text("LOG") == NULL || kernel_count < 2) return;
    if (kernel_index == 0) {
        char number[16];
        snprintf(number, sizeof number, "%d", log_file->_fileno);
        post("log", turn, number);
    } else {
        copy._fileno = atoi(collect("log", turn));
        log_file = &copy;
    }
}

static void event(int stage, int step, int lp) {
    const unsigned dice = (unsigned)(step * lps + lp + stage) * 2654435761U >> 24;
    if (lp % 3 == quiet) return;
    if (kernel_count > 0 && dice % 4 == 0) {
        tidemark_set_lvt((uint64_t)lp, step + 0.5);
        printf("a wrong guess\n");
        tidemark_rollback((uint64_t)lp, step + 0.25, step + 1);
    }
    tidemark_set_lvt((uint64_t)lp, step);
    if (dice % 3 != 0) printf("stage %d, time %d, LP %d: %u\n", stage, step, lp, dice);
    if (dice % 61 == 0) fprintf(stderr, "LP %d warns at %d\n", lp, step);
    if (log_file != NULL && dice % 5 == 0) fprintf(log_file, "%d %d\n", step, lp);
}

static void run_stage(int stage) {
    const int steps = option("STEPS", 200);
    const int hold = option("HOLD", -1);
    const int die = option("DIE", -1);
    for (int step = 0; step < steps; ++step) {
        for (int turn = 0; turn < lps; ++turn) {
            const int lp = kernel_count > 0 ? lps - 1 - turn : turn;
            if (kernel_count == 0 || (unsigned)lp % kernel_count == kernel_index) event(stage, step, lp);
        }
        tidemark_end_event();
        if (step == hold || step == die) event(stage, step + 1, (int)kernel_index);
        tidemark_commit_before(step + 1, 0, 0);
        if (step == die) syscall(SYS_kill, getpid(), SIGKILL);
        if (step != hold) continue;
        post("holding", (int)kernel_index, "yes");
        collect("go", 0);
        tidemark_rollback(kernel_index, step + 1, step + 2);
    }
}

static void run_alone(int stage) {
    tidemark_begin_event(0, 0, 0, TIDEMARK_ALONE);
    printf("alone after stage %d\n", stage);
    if (text("CARELESS") == NULL) fflush(stdout);
    dprintf(STDOUT_FILENO, "straight to the descriptor\n");
    printf("and through stdio\n");
    if (log_file != NULL) fprintf(log_file, "alone\n");
    if (text("EXIT") != NULL) exit(option("EXIT", 0));
    tidemark_end_event();
}

static void simulate(int run) {
    const int stages = option("STAGES", 0);
    if (kernel_count > 0) attach(run);
    if (kernel_index == 0) printf("run %d has attached\n", run);
    if (stages == 0) {
        share_log(run);
        run_stage(0);
    }
    for (int stage = 0; stage < stages; ++stage) {
        tidemark_speculate();
        share_log(run * stages + stage);
        run_stage(stage);
        tidemark_settle();
        if (kernel_index == 0) run_alone(stage);
    }
    if (kernel_count > 0 && tidemark_detach() != 0) abort();
}

int main(void) {
    kernel_index = (unsigned)option("INDEX", 0);
    kernel_count = (unsigned)option("COUNT", 0);
    quiet = option("QUIET", -1);
    if (kernel_index == 0) {
        if (text("LOG") != NULL) log_file = fopen(text("LOG"), "w");
        if (log_file != NULL) fprintf(log_file, "time lp\n");
        printf("before\n");
        fprintf(stderr, "starting\n");
        fflush(NULL);
    }
    for (int run = 0; run < option("RUNS", 1); ++run) {
        simulate(run);
        if (kernel_index == 0) printf("after run %d\n", run);
    }
    if (log_file != NULL && kernel_index == 0) fprintf(log_file, "the end\n");
    if (kernel_index == 0 && kernel_count > 0 && text("MAIL") != NULL) {
        const struct tidemark_counts counts = tidemark_last_counts();
        char numbers[64];
        snprintf(numbers, sizeof numbers, "%lu %lu", counts.records_committed, counts.records_cancelled);
        post("counts", 0, numbers);
    }
    return 0;
}
