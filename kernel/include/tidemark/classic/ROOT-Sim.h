/* The ROOT-Sim 2 model interface, on Tidemark. docs/classic-interface.md gives the meaning of each name.
 * ProcessEvent and OnGVT are not declared, because models differ in the parameter types that they write. */
#pragma once

#include <argp.h>
#include <float.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tidemark/detail/unchecked.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef double simtime_t;
#define INFTY DBL_MAX
#define INIT 0

/* The parser in model_argp may read and change these two, from ARGP_KEY_END on. */
extern unsigned n_prc_tot;          /* the number of LPs; there, 0 if no option gave it */
extern simtime_t tidemark_end_time; /* INFTY if there is none */

/* What the library's main does, for a model that has a main of its own. Returns an exit status. */
int tidemark_classic_main(int argc, char** argv);

void ScheduleNewEvent(unsigned receiver, simtime_t time, unsigned type, const void* payload, unsigned size);
void SetState(void* state);

double Random(void);
double Expent(double mean);
double Normal(void);
double Gamma(int order);
double Poisson(void);
int RandomRange(int min, int max);
int RandomRangeNonUniform(int x, int min, int max);
int Zipf(double skew, int limit);

enum {
    TOPOLOGY_HEXAGON = 1000,
    TOPOLOGY_SQUARE,
    TOPOLOGY_RING,
    TOPOLOGY_BIDRING,
    TOPOLOGY_TORUS,
    TOPOLOGY_STAR,
    TOPOLOGY_GRAPH
};

enum { TOPOLOGY_OBSTACLES, TOPOLOGY_COSTS, TOPOLOGY_PROBABILITIES };

typedef enum {
    DIRECTION_E = 0,
    DIRECTION_W = 1,
    DIRECTION_N = 2,
    DIRECTION_S = 3,
    DIRECTION_NE = 2,
    DIRECTION_SW = 3,
    DIRECTION_NW = 4,
    DIRECTION_SE = 5,
    DIRECTION_INVALID = UINT_MAX
} direction_t;

struct _topology_settings_t {
    const char* topology_path;
    int type;
    int default_geometry;
    unsigned out_of_topology;
    bool write_enabled;
};

unsigned FindReceiver(void);
unsigned GetReceiver(unsigned from, direction_t direction, bool reachable);
unsigned RegionsCount(void);
unsigned DirectionsCount(void);
unsigned NeighboursCount(unsigned region);

#ifdef __cplusplus
}
#endif

/* A model that needs what is not offered is told so where it asks for it. */

#define TIDEMARK_NO_AGENTS _Pragma("GCC error \"the agent library of ROOT-Sim is not offered by Tidemark yet\"")
#define _abm_settings_t TIDEMARK_NO_AGENTS _abm_settings_t
#define SpawnAgent(...) (TIDEMARK_NO_AGENTS 0)
#define KillAgent(...) (TIDEMARK_NO_AGENTS 0)
#define DataAgent(...) (TIDEMARK_NO_AGENTS 0)
#define CountAgents(...) (TIDEMARK_NO_AGENTS 0)
#define IterAgents(...) (TIDEMARK_NO_AGENTS 0)
#define EnqueueVisit(...) (TIDEMARK_NO_AGENTS 0)
#define ScheduleNewLeaveEvent(...) (TIDEMARK_NO_AGENTS 0)
#define TrackNeighbourInfo(...) (TIDEMARK_NO_AGENTS 0)
#define GetNeighbourInfo(...) (TIDEMARK_NO_AGENTS 0)

#define TIDEMARK_NO_COSTS _Pragma("GCC error \"path costs and topology values are not offered by Tidemark yet\"")
#define ComputeMinTour(...) (TIDEMARK_NO_COSTS 0)
#define FindReceiverToward(...) (TIDEMARK_NO_COSTS 0)
#define GetValueTopology(...) (TIDEMARK_NO_COSTS 0)
#define SetValueTopology(...) (TIDEMARK_NO_COSTS 0)
