/* The interface of ROOT-Sim 3's topology library, on Tidemark. docs/c-interface.md gives the meaning of each name. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef uint64_t lp_id_t;

enum topology_geometry {
    TOPOLOGY_HEXAGON = 1,
    TOPOLOGY_SQUARE,
    TOPOLOGY_TORUS,
    TOPOLOGY_RING,
    TOPOLOGY_BIDRING,
    TOPOLOGY_STAR,
    TOPOLOGY_FCMESH,
    TOPOLOGY_GRAPH
};

enum topology_direction {
    DIRECTION_E,
    DIRECTION_W,
    DIRECTION_N,
    DIRECTION_S,
    DIRECTION_NE,
    DIRECTION_SW,
    DIRECTION_NW,
    DIRECTION_SE,
    DIRECTION_RANDOM
};

#define INVALID_DIRECTION UINT64_MAX

struct topology;

/* The sizes are unsigned: a grid's height and width, or else the number of regions. */
struct topology* vInitializeTopology(enum topology_geometry geometry, int sizes, ...);
#define TIDEMARK_FOURTH(first, second, third, fourth, ...) fourth
#define InitializeTopology(geometry, ...) \
    vInitializeTopology(geometry, TIDEMARK_FOURTH(__VA_ARGS__, 3, 2, 1, 0), __VA_ARGS__)
void ReleaseTopology(struct topology* topology);

lp_id_t CountRegions(struct topology* topology);
lp_id_t CountDirections(struct topology* topology, lp_id_t from);
/* The classic interface has another function of this name. */
lp_id_t GetReceiver(struct topology* topology, lp_id_t from,
                    enum topology_direction direction) __asm__("tidemark_topology_receiver");
void GetAllReceivers(struct topology* topology, lp_id_t from, lp_id_t* receivers);
lp_id_t CountSources(struct topology* topology, lp_id_t to);
void GetAllSources(struct topology* topology, lp_id_t to, lp_id_t* sources);
bool IsNeighbor(struct topology* topology, lp_id_t from, lp_id_t to);

/* These are for a graph. */
bool AddTopologyLink(struct topology* topology, lp_id_t from, lp_id_t to, double probability);
bool NormalizeLinkProbabilities(struct topology* topology);
bool SetTopologyLinkData(struct topology* topology, lp_id_t from, lp_id_t to, void* data);
void* GetTopologyLinkData(struct topology* topology, lp_id_t from, lp_id_t to);

#ifdef __cplusplus
}
#endif
