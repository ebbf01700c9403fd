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

/* What lies behind an object differs between runs, so where the compiler sees `size` reach there, zeros are sent. */
#if defined(__OPTIMIZE__) && !defined(__cplusplus)
void tidemark_schedule(unsigned, simtime_t, unsigned, const void*, unsigned) __asm__("ScheduleNewEvent");
extern __inline__ __attribute__((always_inline, gnu_inline, artificial)) void ScheduleNewEvent(
    unsigned tidemark_to, simtime_t tidemark_at, unsigned tidemark_type, const void* tidemark_payload,
    unsigned tidemark_size) {
    const size_t tidemark_known = __builtin_object_size(tidemark_payload, 0);
    void* const tidemark_padded =
        tidemark_size > tidemark_known && tidemark_known != 0 ? calloc(tidemark_size, 1) : NULL;
    if (tidemark_padded != NULL) tidemark_payload = memcpy(tidemark_padded, tidemark_payload, tidemark_known);
    tidemark_schedule(tidemark_to, tidemark_at, tidemark_type, tidemark_payload, tidemark_size);
    free(tidemark_padded);
}
#endif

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
    TOPOLOGY_GRAPH,
    TOPOLOGY_MESH /* only for USE's FindReceiver */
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
unsigned FindReceiverToward(unsigned to);
double ComputeMinTour(unsigned from, unsigned to, unsigned* path);
double GetValueTopology(unsigned from, unsigned to);
void SetValueTopology(unsigned from, unsigned to, double value);

typedef unsigned long long agent_t;

struct _abm_settings_t {
    unsigned neighbour_data_size;
    unsigned traverse_handler;
    bool keep_history;
};

agent_t SpawnAgent(unsigned size);
void KillAgent(agent_t agent);
void* DataAgent(agent_t agent, unsigned* size);
unsigned CountAgents(void);
bool IterAgents(agent_t* agent);
void ScheduleNewLeaveEvent(simtime_t time, unsigned type, agent_t agent);

unsigned CountVisits(agent_t agent);
void GetVisit(agent_t agent, unsigned* region, unsigned* type, unsigned index);
void SetVisit(agent_t agent, unsigned region, unsigned type, unsigned index);
void EnqueueVisit(agent_t agent, unsigned region, unsigned type);
void AddVisit(agent_t agent, unsigned region, unsigned type, unsigned index);
void RemoveVisit(agent_t agent, unsigned index);
unsigned CountPastVisits(agent_t agent);
void GetPastVisit(agent_t agent, unsigned* region, unsigned* type, simtime_t* time, unsigned index);

void TrackNeighbourInfo(void* data);
int GetNeighbourInfo(direction_t direction, unsigned* neighbour, void** data);

/* USE's variant. Its FindReceiver takes a geometry, and its engine gives a model no parameters. */

unsigned tidemark_find_receiver_in(int geometry);
#define TIDEMARK_SECOND(first, second, ...) second
#define FindReceiver(...) TIDEMARK_SECOND(__VA_OPT__(, ) tidemark_find_receiver_in, FindReceiver, )(__VA_ARGS__)

__attribute__((noreturn)) void tidemark_missing_parameter(const char* name);
#define IsParameterPresent(arguments, name) ((void)(arguments), false)
#define GetParameterInt(arguments, name) (tidemark_missing_parameter(name), 0)
#define GetParameterFloat(arguments, name) (tidemark_missing_parameter(name), 0.0F)
#define GetParameterDouble(arguments, name) (tidemark_missing_parameter(name), 0.0)
#define GetParameterBool(arguments, name) (tidemark_missing_parameter(name), false)
#define GetParameterString(arguments, name) (tidemark_missing_parameter(name), (char*)0)

/* Only on request, because models for ROOT-Sim define these names themselves. */
#ifdef TIDEMARK_USE_PARSERS
#define parseInt(text) atoi(text)
#define parseFloat(text) strtof(text, NULL)
#define parseDouble(text) atof(text)
#define parseBoolean(text) (strcmp(text, "true") == 0)
#endif

#ifdef __cplusplus
}
#endif
