/* A model that writes in every way that a forwarded run must follow. An argument makes `main` do one thing more. */
#include <ROOT-Sim.h>
#include <string.h>
#include <unistd.h>

enum { lps = 16 };

struct lp {
    unsigned long dice;
    unsigned events;
    FILE* own;
    FILE* diary; /* All LPs append to one file, so its bytes depend on when each buffer fills. */
};

static FILE* shared;

static unsigned roll(struct lp* lp, unsigned sides) {
    lp->dice = lp->dice * 6364136223846793005UL + 1442695040888963407UL;
    return (unsigned)(lp->dice >> 33) % sides;
}

static FILE* open_for(const char* kind, lp_id_t me, const char* mode) {
    char name[32];
    snprintf(name, sizeof name, "%s-%u", kind, (unsigned)me);
    return fopen(name, mode);
}

static void write_files(struct lp* lp, lp_id_t me, simtime_t now) {
    fprintf(lp->own, "%.3f\n", now);
    if (lp->events == me + 1) lp->diary = fopen("diary", "a");
    if (lp->diary != NULL) fprintf(lp->diary, "LP %u at %f\n", (unsigned)me, now);
    if (roll(lp, 4) == 0) fprintf(shared, "%.3f %u\n", now, (unsigned)me);
    if (roll(lp, 300) == 0) {
        FILE* note = open_for("note", me, roll(lp, 3) == 0 ? "w" : "a");
        fprintf(note, "%.3f\n", now);
        fclose(note);
    }
    if (roll(lp, 3000) == 0) printf("offsets %ld and %ld\n", ftell(shared), ftell(lp->own));
    if (lp->events == 100) {
        fclose(lp->own);
        lp->own = open_for("later", me, "w");
    }
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)payload, (void)size;
    struct lp* lp = state;
    if (type == LP_FINI) {
        fprintf(lp->own, "%u events\n", lp->events);
        fclose(lp->own);
        return;
    }
    if (type == LP_INIT) {
        SetState(lp = rs_malloc(sizeof *lp));
        *lp = (struct lp){me, 0, open_for("own", me, "w"), NULL};
    }
    printf("%.3f: event %u of LP %u\n", now, ++lp->events, (unsigned)me);
    write_files(lp, me, now);
    if (roll(lp, 500) == 0) fprintf(stderr, "LP %u warns\n", (unsigned)me);
    if (me == 3 && lp->events % 200 == 0) {
        fflush(stdout);
        if (system("echo from a child") != 0) abort();
    }
    ScheduleNewEvent(roll(lp, lps), now + roll(lp, 2000) / 1000.0, 1, NULL, 0);
}

static void save(const char* name, const char* text) {
    FILE* file = fopen(name, "w");
    fputs(text, file);
    fclose(file);
}

static int do_more(const char* what) {
    if (strstr(what, "seek") != NULL) {
        fseek(shared, 5, SEEK_SET);
        fputs("LP", shared);
    }
    if (strstr(what, "read") != NULL) {
        char line[32];
        FILE* summary = fopen("summary", "r");
        printf("read back: %s", fgets(line, sizeof line, summary));
    }
    if (strcmp(what, "reopen") == 0 && freopen("elsewhere", "w", stdout) == NULL) abort();
    if (strcmp(what, "twice") == 0 && fopen("shared", "a") == NULL) abort();
    if (strcmp(what, "fail") == 0) return 3;
    if (strcmp(what, "vanish") == 0) {
        fflush(NULL);
        _exit(4);
    }
    return 0;
}

static void last_words(void) { puts("at exit"); }

int main(int argc, char** argv) {
    atexit(last_words);
    puts("before the run");
    fputs("a word on stderr\n", stderr);
    save("settings", "written before the run\n");
    shared = fopen("shared", "w");
    fputs("time lp\n", shared);
    fflush(NULL);
    if (argc > 1 && strcmp(argv[1], "quit") == 0) return 0;

    const struct simulation_configuration configuration = {
        .lps = lps, .termination_time = 700, .log_level = LOG_SILENT, .dispatcher = handle};
    for (int run = 0; run < 2; ++run) {
        if (RootsimInit(&configuration) != 0 || RootsimRun() != 0) return 1;
        printf("after run %d\n", run);
        fflush(NULL);
    }
    save("summary", "written after the run\n");
    FILE* patched = fopen("patched", "w+");
    fputs("? lines\none\n", patched);
    rewind(patched);
    fputs("1", patched);
    return argc > 1 ? do_more(argv[1]) : 0;
}
