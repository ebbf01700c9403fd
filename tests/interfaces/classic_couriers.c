/* Couriers are agents that cross a torus to places of their choice, avoid crowds, and now and then close a street. */
#include <ROOT-Sim.h>

enum { PASSES = 1, DELIVERS, LEAVES };

struct _topology_settings_t topology_settings = {
    .type = TOPOLOGY_COSTS, .default_geometry = TOPOLOGY_TORUS, .write_enabled = true};
struct _abm_settings_t abm_settings = {sizeof(unsigned), PASSES, true};

static unsigned crowd_around(void) {
    unsigned sum = 0;
    for (unsigned direction = 0; direction < DirectionsCount(); ++direction) {
        unsigned region = 0;
        void* visits = NULL;
        if (GetNeighbourInfo(direction, &region, &visits) == 0) sum += *(unsigned*)visits;
    }
    return sum;
}

static void hire(simtime_t now) {
    const agent_t courier = SpawnAgent(sizeof(double));
    for (int i = 0; i < 3; ++i) EnqueueVisit(courier, (unsigned)RandomRange(0, (int)RegionsCount() - 1), DELIVERS);
    ScheduleNewLeaveEvent(now + Expent(1), LEAVES, courier);
}

static void arrive(unsigned me, simtime_t now, int type, agent_t courier) {
    double* load = DataAgent(courier, NULL);
    *load += Random();
    agent_t other = 0;
    agent_t ids = 0;
    while (IterAgents(&other)) ids += other;
    printf("%.6f: %llu %s %u with %.6f, among %u (%llu) and near %u\n", now, courier,
           type == PASSES ? "passes" : "reaches", me, *load, CountAgents(), ids, crowd_around());
    if (Random() < 0.02) SetValueTopology(me, (unsigned)RandomRange(0, 3), RandomRange(1, 9));
    if (CountVisits(courier) != 0) {
        ScheduleNewLeaveEvent(now + Expent(1), LEAVES, courier);
    } else {
        printf("%llu retires after %u regions\n", courier, CountPastVisits(courier));
        KillAgent(courier);
        hire(now);
    }
}

void ProcessEvent(unsigned me, simtime_t now, int type, agent_t* courier, unsigned size, unsigned* visits) {
    (void)size;
    if (type == INIT) {
        visits = calloc(1, sizeof *visits);
        SetState(visits);
        TrackNeighbourInfo(visits);
        hire(now);
    } else if (type != LEAVES) {
        ++*visits;
        arrive(me, now, type, *courier);
    }
}

bool OnGVT(unsigned me, unsigned* visits) { return me > *visits + 1000; }
