/* Prints what the classic library answers. Its options become its topology_settings. */
#include <ROOT-Sim.h>

enum { SAMPLES = 20000, WALKS = 200 };

struct _topology_settings_t topology_settings;

static int samples = 0;
static double skew = 1;

static const struct argp_option options[] = {{"geometry", 'g', "N", 0, NULL, 0},  {"type", 't', "N", 0, NULL, 0},
                                             {"outside", 'o', "N", 0, NULL, 0},   {"path", 'f', "FILE", 0, NULL, 0},
                                             {"sample", 's', "SKEW", 0, NULL, 0}, {0}};

static error_t parse(int key, char* text, struct argp_state* state) {
    (void)state;
    switch (key) {
        case 'g': topology_settings.default_geometry = atoi(text); break;
        case 't': topology_settings.type = atoi(text); break;
        case 'o': topology_settings.out_of_topology = (unsigned)atoi(text); break;
        case 'f': topology_settings.topology_path = text; break;
        case 's': samples = SAMPLES, skew = atof(text); break;
        default: return ARGP_ERR_UNKNOWN;
    }
    return 0;
}

struct argp model_argp = {.options = options, .parser = parse};

void ProcessEvent(unsigned me, simtime_t now, int type, void* payload, unsigned size, void* state) {
    (void)now, (void)type, (void)payload, (void)size, (void)state;
    for (int i = 0; i < samples; ++i) {
        printf("sample %g %g %g %g %g %d %d %d\n", Random(), Expent(3), Normal(), Gamma(4), Poisson(),
               RandomRange(-2, 3), RandomRangeNonUniform(1, 4, 7), Zipf(skew, 5));
    }
    if (me >= RegionsCount()) return;
    printf("counts %u %u %u\nways", RegionsCount(), DirectionsCount(), NeighboursCount(me));
    for (unsigned direction = 0; direction < DirectionsCount(); ++direction)
        printf(" %d", (int)GetReceiver(me, (direction_t)direction, false));
    printf("\nwalks");
    for (int i = 0; i < WALKS; ++i) printf(" %u", FindReceiver());
    printf("\n");
}

bool OnGVT(unsigned me, void* state) {
    (void)me, (void)state;
    return true;
}
