/* A model whose events begin each line with their time, and write in every way that bears on the index by time. */
#include <ROOT-Sim.h>
#include <unistd.h>

enum { lps = 16 };

static FILE *written, *appended, *shared[2], *streamed, *patched;

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)payload, (void)size;
    unsigned long* dice = state;
    if (type == LP_FINI) return (void)puts("finalised");
    if (type == LP_INIT) {
        SetState(dice = rs_malloc(sizeof *dice));
        *dice = me;
    }
    *dice = *dice * 6364136223846793005UL + 1442695040888963407UL;
    const unsigned roll = (unsigned)(*dice >> 33);
    if (me < 2 && type == LP_INIT) shared[me] = fopen("shared", "a");
    printf("%g LP %lu\n", now, me);
    fprintf(appended, "%g before\n", now);
    if (me < 2) fprintf(shared[me], "%g\n", now);
    if (roll % 40 == 0) printf("%g at offset %ld\n", now, ftell(written));
    if (roll % 41 == 0) fprintf(stderr, "%g warns\n", now);
    if (roll % 83 == 0 && write(fileno(streamed), "bytes\n", 6) != 6) abort();
    if (roll % 89 == 0) fputs("line\n", patched);
    if (roll % 23 == 0) {
        FILE* file = fopen("reopened", "a");
        fprintf(file, "%g\n", now);
        fclose(file);
    }
    fprintf(written, "%g\n", now);
    fprintf(appended, "%g after\n", now);
    ScheduleNewEvent(roll / 100 % lps, now + (1 + roll / 10000 % 8) / 8.0, 1, NULL, 0);
}

int main(void) {
    written = fopen("written", "w");
    appended = fopen("appended", "a");
    streamed = fopen("streamed", "w");
    patched = fopen("patched", "w+");
    fputs("head\n", written);
    fputs("head\n", appended);
    puts("before the run");
    const struct simulation_configuration configuration = {
        .lps = lps, .termination_time = 60, .log_level = LOG_SILENT, .dispatcher = handle};
    RootsimInit(&configuration);
    const int status = RootsimRun();
    fputs("foot\n", appended);
    puts("after the run");
    return status;
}
