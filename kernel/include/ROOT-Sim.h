/* The ROOT-Sim 3 model interface, on Tidemark. docs/c-interface.md gives the meaning of each name. */
#pragma once

#include <float.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <tidemark/detail/unchecked.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef double simtime_t;
typedef uint64_t lp_id_t;
#define SIMTIME_MAX DBL_MAX

enum rootsim_event { LP_INIT = 65534, LP_FINI = 65535 };
enum log_level { LOG_TRACE, LOG_DEBUG, LOG_INFO, LOG_WARN, LOG_ERROR, LOG_FATAL, LOG_SILENT };
enum synchronization_algorithm { SERIAL = 1, TIME_WARP };

typedef void (*ProcessEvent_t)(lp_id_t lp, simtime_t now, unsigned type, const void* payload, unsigned size,
                               void* state);
typedef bool (*CanEnd_t)(lp_id_t lp, const void* state);

struct simulation_configuration {
    lp_id_t lps;
    unsigned n_threads;         /* 0: every core */
    simtime_t termination_time; /* 0: none */
    unsigned gvt_period;        /* microseconds; a hint */
    enum log_level log_level;
    FILE* logfile;
    const char* stats_file;
    unsigned ckpt_interval; /* 0: automatic */
    bool core_binding;
    bool serial;
    ProcessEvent_t dispatcher;
    CanEnd_t committed;
    enum synchronization_algorithm synchronization; /* last, for programs that give the members by position */
};

int RootsimInit(const struct simulation_configuration* configuration);
int RootsimRun(void);
void RootsimStop(void);

void ScheduleNewEvent(lp_id_t receiver, simtime_t time, unsigned type, const void* payload, unsigned size);
void SetState(void* state);

void* rs_malloc(size_t size);
void* rs_calloc(size_t count, size_t size);
void* rs_realloc(void* block, size_t size);
void rs_free(void* block);

#ifdef __cplusplus
}
#endif
