/* A classic model that rolls back often, and uses all that must roll back with it. */
#include <ROOT-Sim.h>

enum { HOP = 1, MARK = 77, LARGE = 5000 };

struct state {
    unsigned events;
    unsigned rounds;
    simtime_t latest;
};

static double scale = 1;  /* of time */
static double origin = 0; /* the time at which things begin */
static unsigned enough = UINT_MAX;
static unsigned hops = UINT_MAX;
static const char* quirk = "";

static const struct argp_option options[] = {{"scale", 's', "T", 0, "The mean delay", 0},
                                             {"origin", 'o', "T", 0, NULL, 0},
                                             {"enough", 'e', "N", 0, NULL, 0},
                                             {"hops", 'h', "N", 0, NULL, 0},
                                             {"quirk", 'q', "NAME", 0, NULL, 0},
                                             {"run", 'r', "TEXT", 0, NULL, 0},
                                             {0}};

static error_t parse(int key, char* text, struct argp_state* state) {
    (void)state;
    char* end = "";
    switch (key) {
        case 's': scale = strtod(text, &end); break;
        case 'o': origin = strtod(text, &end); break;
        case 'e': enough = (unsigned)strtoul(text, &end, 10); break;
        case 'h': hops = (unsigned)strtoul(text, &end, 10); break;
        case 'q': quirk = text; break;
        case 'r': printf("the model's own run option: %s\n", text); break;
        case ARGP_KEY_SUCCESS: printf("%u LPs\n", n_prc_tot); break;
        default: return ARGP_ERR_UNKNOWN;
    }
    return *end == '\0' ? 0 : ARGP_ERR_UNKNOWN;
}

struct argp model_argp = {.options = options, .parser = parse};

static void hop(simtime_t now) {
    const unsigned char payload[LARGE] = {[0] = MARK, [LARGE - 1] = MARK};
    const unsigned receiver = FindReceiver();
    const simtime_t time = now + Expent(scale);
    ScheduleNewEvent(receiver, time, HOP, payload, Random() < 0.1 ? LARGE : 1);
}

void ProcessEvent(int me, simtime_t now, unsigned type, unsigned char* payload, size_t size, struct state* state) {
    if (type == INIT) {
        SetState(calloc(1, sizeof *state));
        if (hops > 0) hop(origin);
        return;
    }
    printf("event %.17g %d %d %d %d\n", now, me, payload[0], payload[size - 1], Zipf(1.5, 100));
    memset(payload, 0, size);
    state->latest = now;
    if (++state->events < hops) hop(now);
    if (state->events == 50 && strcmp(quirk, "bad-range") == 0) RandomRange(3, 2);
}

int OnGVT(unsigned me, struct state* state) {
    printf("round %u %u %u %.17g\n", ++state->rounds, me, state->events, state->latest);
    if (strcmp(quirk, "send") == 0) hop(state->latest + 1000);
    if (strcmp(quirk, "take-turns") == 0) return state->rounds % 2 == me % 2 || state->rounds == 5;
    if (strcmp(quirk, "exit") == 0 && state->events > 300) exit(7);
    return state->events >= enough;
}
