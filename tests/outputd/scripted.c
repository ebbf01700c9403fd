/* An engine that makes the calls that its arguments spell out. Each argument is a thread, and all run at once. A lone
 * "-" waits for the threads before it. The words of a thread:
 *
 *   attach INDEX COUNT LPS    as a kernel of the run ENGINE_RUN
 *   auto, manual, keep, settle, end, detach
 *   lvt LP TIME, say WORD, message LP TIME WORD, rollback LP FROM TO, commit TIME
 *   sweep FIRST STRIDE LPS STEPS    at each time step, these LPs print their number, the highest first
 *   await PATH                until it exists
 */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <tidemark/output.h>
#include <unistd.h>

static _Thread_local char* rest;

static const char* word(void) { return strsep(&rest, " "); }
static double number(void) { return strtod(word(), NULL); }
static unsigned whole(void) { return (unsigned)number(); }

static void attach(void) {
    struct tidemark_kernel kernel = {.run = getenv("ENGINE_RUN"), .index = whole()};
    kernel.count = whole();
    kernel.lps = whole();
    if (tidemark_attach(&kernel) == 0) return;
    dprintf(STDERR_FILENO, "tidemark: %s\n", tidemark_attach_error());
    _exit(2);
}

static void sweep(void) {
    const unsigned first = whole();
    const unsigned stride = whole();
    const unsigned lps = whole();
    const unsigned steps = whole();
    for (unsigned step = 0; step < steps; ++step) {
        for (unsigned left = lps; left-- > 0;) {
            tidemark_set_lvt(first + left * stride, step);
            printf("%u %u\n", step, first + left * stride);
        }
        tidemark_offer_core(1e-3);
    }
}

static void on_lp(const char* call) {
    const unsigned lp = whole();
    const double time = number();
    if (strcmp(call, "lvt") == 0) tidemark_set_lvt(lp, time);
    if (strcmp(call, "rollback") == 0) tidemark_rollback(lp, time, number());
    if (strcmp(call, "message") != 0) return;
    const char* text = word();
    tidemark_out_msg(lp, time, stdout, text, strlen(text));
}

static void await(const char* path) {
    while (access(path, F_OK) != 0) usleep(1000);
}

static void without_arguments(const char* call) {
    if (strcmp(call, "auto") == 0) tidemark_autocommit(true);
    if (strcmp(call, "manual") == 0) tidemark_autocommit(false);
    if (strcmp(call, "keep") == 0) tidemark_keep_lps(true);
    if (strcmp(call, "settle") == 0) tidemark_settle();
    if (strcmp(call, "end") == 0) tidemark_end_event();
    if (strcmp(call, "detach") == 0) tidemark_detach();
}

static void* play(void* script) {
    for (rest = script; rest != NULL;) {
        const char* call = word();
        if (strcmp(call, "attach") == 0) attach();
        without_arguments(call);
        if (strcmp(call, "say") == 0) printf("%s", word());
        if (strcmp(call, "commit") == 0) tidemark_commit_time(number());
        if (strcmp(call, "sweep") == 0) sweep();
        if (strcmp(call, "await") == 0) await(word());
        if (strcmp(call, "lvt") == 0 || strcmp(call, "rollback") == 0 || strcmp(call, "message") == 0) on_lp(call);
    }
    return NULL;
}

int main(int argc, char** argv) {
    pthread_t threads[argc];
    int running = 0;
    for (int i = 1; i <= argc; ++i) {
        if (i < argc && strcmp(argv[i], "-") != 0) {
            if (pthread_create(&threads[running++], NULL, play, argv[i]) != 0) abort();
        } else {
            while (running > 0) pthread_join(threads[--running], NULL);
        }
    }
    return 0;
}
