/* LP 0 does what the variable CASE names. The variables TOPOLOGY and TYPE give the file and its type. */
#include <ROOT-Sim.h>
#include <clock_constant.h>
#include <hpdcs_utils.h>
#include <lookahead.h>
#include <timer.h>

enum { PASSES = 1, FIRST, SECOND, LEAVES, LOOKS, OVERRUN };

struct _topology_settings_t topology_settings = {.default_geometry = TOPOLOGY_SQUARE};
struct _abm_settings_t abm_settings = {sizeof(int), PASSES, true};

static bool is(const char* name) { return strcmp(getenv("CASE"), name) == 0; }

static void plan_trip(void) {
    const agent_t agent = SpawnAgent(3);
    memcpy(DataAgent(agent, NULL), "hi", 3);
    EnqueueVisit(agent, 5, FIRST);
    EnqueueVisit(agent, 7, FIRST);
    AddVisit(agent, 2, FIRST, 0);
    SetVisit(agent, 8, SECOND, 2);
    RemoveVisit(agent, 1);
    ScheduleNewLeaveEvent(0.5, LEAVES, agent); /* The next replaces it. */
    ScheduleNewLeaveEvent(1, LEAVES, agent);
}

static void go_on(unsigned me, simtime_t now, int type, agent_t agent) {
    unsigned size = 0;
    unsigned region = 0;
    unsigned kind = 0;
    simtime_t time = 0;
    const char* data = DataAgent(agent, &size);
    printf("%g: type %d at %u with %s/%u", now, type, me, data, size);
    GetPastVisit(agent, &region, &kind, &time, 1);
    printf(", from %u at %g", region, time);
    if (CountVisits(agent) != 0) {
        GetVisit(agent, &region, &kind, 0);
        printf(", for %u", region);
        ScheduleNewLeaveEvent(now + 1, LEAVES, agent);
    }
    puts("");
}

static void print_tour(unsigned from, unsigned to) {
    unsigned path[16] = {0};
    const double cost = ComputeMinTour(from, to, path);
    printf("%g:", cost);
    for (unsigned i = 0; cost > 0 && (i == 0 || path[i - 1] != to); ++i) printf(" %u", path[i]);
    puts("");
}

static void count_receivers(int geometry) {
    unsigned counts[16] = {0};
    for (int i = 0; i < 4000; ++i) ++counts[geometry == 0 ? FindReceiver() : FindReceiver(geometry)];
    for (unsigned lp = 0; lp < n_prc_tot; ++lp) printf("%u ", (counts[lp] + 250) / 500);
}

static void look_around(void) {
    for (unsigned direction = 0; direction < DirectionsCount(); ++direction) {
        unsigned region = 0;
        void* data = NULL;
        if (GetNeighbourInfo(direction, &region, &data) == 0) printf("%u has %d\n", region, *(int*)data);
    }
}

/* The event has room for three numbers, and the object for one. */
static __attribute__((noinline)) void send_too_much(void) {
    volatile agent_t before[4] = {1, 2, 3, 4};
    const agent_t only = before[3];
    ScheduleNewEvent(0, 1, OVERRUN, &only, 3 * sizeof only);
}

static void start(void) {
    if (is("overrun")) send_too_much();
    if (is("trip")) plan_trip();
    if (is("tour") || is("change")) print_tour(0, n_prc_tot - 1);
    if (is("tour")) printf("%d %d\n", (int)FindReceiverToward(n_prc_tot - 1), (int)GetReceiver(0, DIRECTION_E, true));
    if (is("change") || is("fixed")) SetValueTopology(1, 0, 1);
    if (is("receivers")) count_receivers(0);
    if (is("mesh")) count_receivers(TOPOLOGY_MESH);
    if (is("hexagons")) count_receivers(TOPOLOGY_HEXAGON);
    if (is("headers")) printf(GREEN("%g %d"), LOOKAHEAD, CLOCK_READ() > CLOCKS_PER_US);
    if (is("stranger")) KillAgent(77);
    if (is("visit")) RemoveVisit(SpawnAgent(0), 0);
    if (is("region")) EnqueueVisit(SpawnAgent(0), 9, FIRST);
    if (is("reserved")) ScheduleNewEvent(0, 1, UINT_MAX, NULL, 0);
    if (is("parameter") && !IsParameterPresent(NULL, "rate")) printf("%d", GetParameterInt(NULL, "rate"));
}

void ProcessEvent(unsigned me, simtime_t now, int type, agent_t* agent, unsigned size, int* value) {
    (void)size;
    if (type == INIT) {
        value = malloc(sizeof *value);
        *value = 10 * (int)me;
        SetState(value);
        TrackNeighbourInfo(value);
        if (me == 0) start();
        if (me == 2) ScheduleNewEvent(me, 1, LOOKS, NULL, 0);
    } else if (type == LOOKS) {
        if (is("neighbours")) look_around();
        if (is("change")) printf("%g\n", GetValueTopology(1, 0)), print_tour(0, n_prc_tot - 1);
    } else if (type == OVERRUN) {
        printf("%d %d %d", (int)agent[0], agent[1] != 0, agent[2] != 0);
    } else if (type != LEAVES) {
        go_on(me, now, type, *agent);
    }
}

bool OnGVT(unsigned me, const int* value) { return *value < (int)me; }

int main(int argc, char** argv) {
    topology_settings.topology_path = getenv("TOPOLOGY");
    topology_settings.type = getenv("TYPE") != NULL ? atoi(getenv("TYPE")) : TOPOLOGY_OBSTACLES;
    topology_settings.write_enabled = is("change");
    return tidemark_classic_main(argc, argv);
}
