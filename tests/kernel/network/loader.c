/* Reports a library that it cannot load, in a constructor, in main, on a thread of its own and in events. Each report
 * is that thread's first use of some function that Tidemark replaces. */
#include <ROOT-Sim.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static void report(const char* place) {
    if (dlopen("./absent.so", RTLD_NOW) != NULL) abort();
    printf("%s: ", place);
    srand48(1);
    printf("%s\n", dlerror());
    if (dlopen("./absent.so", RTLD_NOW) != NULL) abort();
    fputs(dlerror(), stdout);
    putchar('\n');
}

__attribute__((constructor)) static void construct(void) { report("constructor"); }

static void* on_thread(void* unused) {
    report("thread");
    return unused;
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)payload, (void)size, (void)state;
    if (type == LP_INIT) ScheduleNewEvent(me, now + 1, 1, NULL, 0);
    if (type == 1) report("event");
}

static bool never_ends(lp_id_t me, const void* state) {
    (void)me, (void)state;
    return false;
}

int main(void) {
    report("main");
    pthread_t thread;
    if (pthread_create(&thread, NULL, on_thread, NULL) != 0 || pthread_join(thread, NULL) != 0) return 1;
    const struct simulation_configuration configuration = {
        .lps = 4, .termination_time = 2, .dispatcher = handle, .committed = never_ends};
    return RootsimInit(&configuration) || RootsimRun();
}
