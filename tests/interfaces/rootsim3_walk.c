/* Walkers on ROOT-Sim 3's libraries. With "facts", `main` prints what the libraries answer, and with "serial" the run
 * is configured as such. */
#include <ROOT-Sim.h>
#include <ROOT-Sim/random.h>
#include <ROOT-Sim/topology.h>
#include <string.h>

static struct topology* field;
static struct rng_t seldom_used;

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)payload, (void)size;
    const enum rootsim_event first = LP_INIT;
    if (type == LP_FINI) return;
    if (type == first) {
        state = rs_malloc(sizeof(struct rng_t));
        initialize_stream((unsigned)me, state);
        SetState(state);
    }
    const unsigned rank = Zipf(state, 1.2, 500);
    printf("%.6f: %lu draws %u, %g\n", now, me, rank, rank > 450 ? Random(&seldom_used) : Normal(state));
    ScheduleNewEvent(GetReceiver(field, me, DIRECTION_RANDOM), now + Expent(state, 1), 1, NULL, 0);
}

static void print_neighbours(struct topology* map, lp_id_t from) {
    lp_id_t all[8];
    GetAllReceivers(map, from, all);
    printf("%lu of %lu:", from, CountRegions(map));
    for (lp_id_t i = 0; i < CountDirections(map, from); ++i)
        printf(IsNeighbor(map, from, all[i]) ? " %lu" : "?", all[i]);
    puts("");
    ReleaseTopology(map);
}

static void print_facts(void) {
    print_neighbours(InitializeTopology(TOPOLOGY_HEXAGON, 3, 4), 5);
    print_neighbours(InitializeTopology(TOPOLOGY_SQUARE, 2, 3), 2);
    print_neighbours(InitializeTopology(TOPOLOGY_TORUS, 3, 4), 0);
    print_neighbours(InitializeTopology(TOPOLOGY_RING, 5), 4);
    print_neighbours(InitializeTopology(TOPOLOGY_BIDRING, 5), 0);
    print_neighbours(InitializeTopology(TOPOLOGY_STAR, 4), 0);
    print_neighbours(InitializeTopology(TOPOLOGY_FCMESH, 3), 1);
    struct topology* graph = InitializeTopology(TOPOLOGY_GRAPH, 4);
    AddTopologyLink(graph, 0, 3, 0.75);
    AddTopologyLink(graph, 0, 1, 0.25);
    AddTopologyLink(graph, 2, 3, 1);
    SetTopologyLinkData(graph, 2, 3, "data");
    lp_id_t sources[2];
    GetAllSources(graph, 3, sources);
    printf("%lu: %lu %lu %s\n", CountSources(graph, 3), sources[0], sources[1],
           (char*)GetTopologyLinkData(graph, 2, 3));
    double sums[5] = {0};
    for (int i = 0; i < 20000; ++i) {
        sums[0] += GetReceiver(graph, 0, DIRECTION_RANDOM) == 3 ? 4 : 0;
        sums[1] += Gamma(&seldom_used, 7);
        sums[2] += RandomRange(&seldom_used, 2, 6);
        sums[3] += Expent(&seldom_used, 5);
        sums[4] += RandomRangeNonUniform(&seldom_used, 0, 0, 4);
    }
    for (int i = 0; i < 5; ++i) printf("%.0f ", sums[i] / 20000);
    printf("%d %d %d\n", AddTopologyLink(graph, 0, 2, 1.5), InitializeTopology(TOPOLOGY_SQUARE, 4) == NULL,
           GetReceiver(graph, 1, DIRECTION_RANDOM) == INVALID_DIRECTION);
    print_neighbours(graph, 0);
}

int main(int argc, char** argv) {
    initialize_stream(1000, &seldom_used);
    if (argc > 1 && strcmp(argv[1], "facts") == 0) return print_facts(), 0;
    field = InitializeTopology(TOPOLOGY_HEXAGON, 4, 6);
    struct simulation_configuration by_position = {24, 2,     600,   0,      LOG_SILENT, NULL, NULL,
                                                   0,  false, false, handle, NULL,       0};
    by_position.synchronization = argc > 1 ? SERIAL : TIME_WARP;
    return RootsimInit(&by_position) || RootsimRun();
}
