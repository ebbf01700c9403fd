/* A model that draws from the C library's generators. Its argument says where it seeds them. */
#include <ROOT-Sim.h>
#include <string.h>

static const char* mode = "";

static bool is(const char* name) { return strcmp(mode, name) == 0; }

static void draw(const char* who, lp_id_t lp) {
    const int a = rand();
    const long b = random();
    const long c = lrand48();
    const long d = mrand48();
    printf("%s %d %d %ld %ld %ld %.17g\n", who, (int)lp, a, b, c, d, drand48());
}

static void handle(lp_id_t lp, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)payload, (void)size, (void)state;
    if (type == LP_FINI) return;
    if (type == LP_INIT) {
        if (is("in-handler")) srand(5);
        if (is("initstate")) initstate(1, (char[64]){0}, 64);
        /* No draw here, so that the stream is first made in an event that may be undone. */
        ScheduleNewEvent(lp, 1.0 / (double)(lp + 1), 1, NULL, 0);
        return;
    }
    if (is("every-event")) srand48(5);
    draw("lp", lp);
    if (is("in-handler") && rand() % 8 == 0) seed48((unsigned short[]){1, 2, (unsigned short)now});
    const lp_id_t receiver = (lp_id_t)rand() % 16;
    ScheduleNewEvent(receiver, now + drand48(), 1, NULL, 0);
}

int main(int argc, char** argv) {
    if (argc > 1) mode = argv[1];
    if (is("in-main")) srand(5);
    draw("main", 0);
    RootsimInit(&(struct simulation_configuration){.lps = 16, .termination_time = 300, .dispatcher = handle});
    RootsimRun();
    draw("main", 0);
}
