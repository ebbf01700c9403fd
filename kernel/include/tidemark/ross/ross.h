/* The ROSS model interface, on Tidemark. docs/ross.md says what differs. */
#pragma once

/* Models rely on these. */
#include <errno.h>
#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/types.h>
#include <tidemark/detail/unchecked.h>
#include <tidemark/ross/mpi.h>
#include <time.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef double tw_stime;
typedef uint64_t tw_lpid;
typedef unsigned long tw_peid;
typedef unsigned long tw_kpid;
typedef unsigned long long tw_stat;

#define TW_STIME_MAX DBL_MAX
#define TW_STIME_CRT(time) (time)
#define TW_STIME_DBL(time) (time)
#define TW_STIME_ADD(one, other) ((one) + (other))
#define TW_STIME_CMP(one, other) (((one) > (other)) - ((one) < (other)))
#define MPI_TYPE_TW_STIME MPI_DOUBLE
#define ROSS_MAX(one, other) ((one) > (other) ? (one) : (other))
#define ROSS_MIN(one, other) ((one) < (other) ? (one) : (other))

/* Random numbers */

typedef int32_t* tw_seed;
typedef struct tw_rng tw_rng;

typedef struct tw_rng_stream {
    unsigned long count; /* of uniform numbers drawn */
    int32_t Cg[4];
    double tidemark_next_normal;
    bool tidemark_has_normal;
} tw_rng_stream;

/* Starts the stream of this number. `generator` is not used: there is one. */
void tw_rand_initial_seed(tw_rng_stream* stream, tw_lpid number, tw_rng* generator);
void rng_set_seed(tw_rng_stream* stream, const uint32_t* seeds, tw_rng* generator);
void rng_get_state(const tw_rng_stream* stream, uint32_t* seeds);
void rng_write_state(const tw_rng_stream* stream, FILE* file);

double tw_rand_unif(tw_rng_stream* stream);
double tw_rand_reverse_unif(tw_rng_stream* stream);
long tw_rand_integer(tw_rng_stream* stream, long low, long high);
unsigned long tw_rand_ulong(tw_rng_stream* stream, unsigned long low, unsigned long high);
long tw_rand_binomial(tw_rng_stream* stream, long trials, double probability);
long tw_rand_geometric(tw_rng_stream* stream, double probability);
long tw_rand_poisson(tw_rng_stream* stream, double mean);
double tw_rand_exponential(tw_rng_stream* stream, double mean);
double tw_rand_pareto(tw_rng_stream* stream, double shape, double scale);
double tw_rand_gamma(tw_rng_stream* stream, double shape, double scale);
double tw_rand_weibull(tw_rng_stream* stream, double mean, double shape);
/* These three set `draws` to how many uniform numbers they took. */
double tw_rand_normal01(tw_rng_stream* stream, unsigned* draws);
double tw_rand_normal_sd(tw_rng_stream* stream, double mean, double deviation, unsigned* draws);
double tw_rand_lognormal(tw_rng_stream* stream, double mean, double deviation, unsigned* draws);

/* LPs and their types */

typedef struct tw_lp tw_lp;
typedef struct tw_pe tw_pe;

typedef struct tw_bf {
    unsigned c0 : 1, c1 : 1, c2 : 1, c3 : 1, c4 : 1, c5 : 1, c6 : 1, c7 : 1, c8 : 1, c9 : 1, c10 : 1, c11 : 1, c12 : 1,
        c13 : 1, c14 : 1, c15 : 1, c16 : 1, c17 : 1, c18 : 1, c19 : 1, c20 : 1, c21 : 1, c22 : 1, c23 : 1, c24 : 1,
        c25 : 1, c26 : 1, c27 : 1, c28 : 1, c29 : 1, c30 : 1, c31 : 1;
} tw_bf;

typedef void (*init_f)(void* state, tw_lp* lp);
typedef void (*event_f)(void* state, tw_bf* bits, void* message, tw_lp* lp);
typedef init_f pre_run_f, final_f;
typedef event_f revent_f, commit_f;
typedef tw_peid (*map_f)(tw_lpid gid);
typedef tw_lp* (*map_local_f)(tw_lpid gid);
typedef void (*map_custom_f)(void); /* NOLINT(modernize-redundant-void-arg) */
typedef tw_lpid (*tw_typemap_f)(tw_lpid gid);
typedef void (*pe_init_f)(tw_pe* pe);
typedef pe_init_f pe_gvt_f, pe_final_f;

typedef struct tw_lptype {
    init_f init;
    pre_run_f pre_run;
    event_f event;
    revent_f revent; /* never called */
    commit_f commit;
    final_f final;
    map_f map; /* never called */
    size_t state_sz;
} tw_lptype;

typedef struct tw_petype {
    pe_init_f pre_lp_init;
    pe_init_f post_lp_init;
    pe_gvt_f gvt; /* never called */
    pe_final_f final;
} tw_petype;

struct tw_pe {
    tw_peid id;
    tw_petype type;
    tw_rng* rng;
};

typedef struct tw_kp {
    tw_kpid id;
    tw_pe* pe;
    int lp_count;
} tw_kp;

struct tw_lp {
    tw_lpid id;
    tw_lpid gid;
    tw_pe* pe;
    tw_kp* kp;
    void* cur_state;
    tw_lptype* type;
    tw_rng_stream* rng;
};

typedef enum tw_lp_map { LINEAR, ROUND_ROBIN, CUSTOM } tw_lp_map;

typedef enum tw_synch_e {
    NO_SYNCH,
    SEQUENTIAL,
    CONSERVATIVE,
    OPTIMISTIC,
    OPTIMISTIC_DEBUG,
    OPTIMISTIC_REALTIME,
    SEQUENTIAL_ROLLBACK_CHECK
} tw_synch;

/* The model sets these. */
extern double g_tw_ts_end;
extern tw_seed g_tw_rng_seed;
extern unsigned g_tw_nRNG_per_lp;
extern tw_lpid g_tw_rng_default;
extern tw_kpid g_tw_nkp;
extern tw_lp_map g_tw_mapping;
extern map_custom_f g_tw_custom_initial_mapping;
extern map_local_f g_tw_custom_lp_global_to_local_map;
extern tw_lptype* g_tw_lp_types;
extern tw_typemap_f g_tw_lp_typemap;

/* It reads these. */
extern tw_synch g_tw_synchronization_protocol; /* SEQUENTIAL, from tw_init on */
extern tw_lpid g_tw_nlp, g_tw_total_lps, g_tw_lp_offset;
extern tw_peid g_tw_mynode, g_tw_masternode, g_tw_npe;
extern size_t g_tw_msg_sz;
extern tw_kp** g_tw_kp;
extern tw_pe* g_tw_pe;
extern MPI_Comm MPI_COMM_ROSS;
tw_lp** tidemark_ross_lps(void);
#define g_tw_lp tidemark_ross_lps()

/* These tune ROSS, and have no effect. */
extern double g_tw_lookahead;
extern unsigned g_tw_events_per_pe, g_tw_events_per_pe_extra, g_tw_mblock, g_tw_gvt_interval, g_tw_memory_nqueues;
extern unsigned long long g_tw_max_opt_lookahead;

void tw_init(int* argc, char*** argv);
void tw_define_lps(tw_lpid count, size_t message_size);
void tw_lp_settype(tw_lpid id, tw_lptype* type);
void tw_lp_setup_types(void);
void tw_pe_settype(const tw_petype* type);
void tw_run(void);
void tw_end(void);

/* For a custom mapping. The PE is `g_tw_pe` in new models and `g_tw_pe[0]` in old ones, and there is only one. */
void tidemark_ross_add_kp(tw_kpid id);
void tidemark_ross_add_lp(tw_lpid id, tw_lpid gid);
#define tw_kp_onpe(id, pe) ((void)(pe), tidemark_ross_add_kp(id))
#define tw_lp_onpe(id, pe, gid) ((void)(pe), tidemark_ross_add_lp(id, gid))
void tw_lp_onkp(tw_lp* lp, tw_kp* kp);

#define tw_nnodes() 1U
#define tw_ismaster() 1
#define tw_comm_set(all) ((void)(MPI_COMM_ROSS = (all)))
#define tw_getpe(id) ((void)(id), g_tw_pe)
#define tw_pe_next(pe) ((pe) ? (tw_pe*)0 : g_tw_pe)
#define tw_getkp(id) (g_tw_kp[id])
#define tw_getstate(lp) ((lp)->cur_state)
tw_lp* tw_getlp(tw_lpid id);
tw_lp* tw_getlocal_lp(tw_lpid gid);

/* Events. One lasts until the handler that made it returns, and its message follows it. */

typedef struct __attribute__((aligned(16))) tw_event {
    tw_lpid dest_lpid;
    tw_stime recv_ts;
    struct tw_event* tidemark_next;
    int tidemark_priority;
} tw_event;

tw_stime tw_now(const tw_lp* lp);
tw_event* tw_event_new(tw_lpid gid, tw_stime delay, tw_lp* sender);
/* Of the events of one time, lower priorities run first. They go from 0 to 1, which tw_event_new gives. */
tw_event* tw_event_new_user_prio(tw_lpid gid, tw_stime delay, tw_lp* sender, tw_stime priority);
static inline void* tw_event_data(tw_event* event) { return event + 1; }
void tw_event_send(tw_event* event);

/* Messages and memory */

#define TW_LOC __FILE__, __LINE__
int tw_output(tw_lp* lp, const char* format, ...);
void tw_printf(const char* file, int line, const char* format, ...);
void tw_warning(const char* file, int line, const char* format, ...);
__attribute__((noreturn)) void tw_error(const char* file, int line, const char* format, ...);
void* tw_calloc(const char* file, int line, const char* purpose, size_t size, size_t count);

/* Options */

typedef enum tw_opttype {
    TWOPTTYPE_END,
    TWOPTTYPE_GROUP,
    TWOPTTYPE_ULONG,
    TWOPTTYPE_ULONGLONG,
    TWOPTTYPE_UINT,
    TWOPTTYPE_STIME,
    TWOPTTYPE_DOUBLE,
    TWOPTTYPE_CHAR,
    TWOPTTYPE_FLAG
} tw_opttype;

typedef struct tw_optdef {
    tw_opttype type;
    const char* name;
    const char* help;
    void* value;
} tw_optdef;

/* clang-format off */
#define TWOPT_END() {TWOPTTYPE_END, NULL, NULL, NULL}
#define TWOPT_GROUP(title) {TWOPTTYPE_GROUP, NULL, title, NULL}
#define TWOPT_ULONG(name, variable, help) {TWOPTTYPE_ULONG, name, help, &(variable)}
#define TWOPT_ULONGLONG(name, variable, help) {TWOPTTYPE_ULONGLONG, name, help, &(variable)}
#define TWOPT_UINT(name, variable, help) {TWOPTTYPE_UINT, name, help, &(variable)}
#define TWOPT_STIME(name, variable, help) {TWOPTTYPE_STIME, name, help, &(variable)}
#define TWOPT_DOUBLE(name, variable, help) {TWOPTTYPE_DOUBLE, name, help, &(variable)}
#define TWOPT_CHAR(name, variable, help) {TWOPTTYPE_CHAR, name, help, &(variable)}
#define TWOPT_FLAG(name, variable, help) {TWOPTTYPE_FLAG, name, help, &(variable)}
/* clang-format on */

void tw_opt_add(const tw_optdef* options);

/* What serves reverse handlers or ROSS's own measurements. It does nothing, as in a sequential run of ROSS. */

typedef void (*ev_trace_f)(void* message, tw_lp* lp, char* buffer, int* collects);
typedef void (*model_stat_f)(void* state, tw_lp* lp, char* buffer);
typedef void (*sample_event_f)(void* state, tw_bf* bits, tw_lp* lp, void* sample);
typedef sample_event_f sample_revent_f;

typedef struct st_model_types {
    ev_trace_f ev_trace;
    size_t ev_sz;
    model_stat_f model_stat_fn;
    size_t mstat_sz;
    sample_event_f sample_event_fn;
    sample_revent_f sample_revent_fn;
    size_t sample_struct_sz;
} st_model_types;

typedef void (*save_checkpoint_state_f)(void* copy, const void* state);
typedef void (*clean_checkpoint_state_f)(void* copy);
typedef bool (*check_states_f)(void* state, const void* copy);
typedef void (*print_lpstate_f)(FILE* file, const char* prefix, void* state);
typedef print_lpstate_f print_checkpoint_state_f;
typedef void (*print_event_f)(FILE* file, const char* prefix, void* state, void* message);

typedef struct crv_checkpointer {
    tw_lptype* lptype;
    size_t sz_storage;
    save_checkpoint_state_f save_lp;
    clean_checkpoint_state_f clean_lp;
    check_states_f check_lps;
    print_lpstate_f print_lp;
    print_checkpoint_state_f print_checkpoint;
    print_event_f print_event;
} crv_checkpointer;

extern int g_st_ev_trace, g_st_model_stats, g_st_use_analysis_lps;
#define st_model_settype(id, type) ((void)(id), (void)(type))
#define crv_add_custom_state_checkpoint(checkpointer) ((void)(checkpointer))
#define tw_lp_suspend(lp, reverses, error) ((void)(lp), (void)(reverses), (void)(error))

/* A sequential run of ROSS has no buffers for these, so a call is an error. */
void tw_snapshot(tw_lp* lp, size_t size);
long tw_snapshot_delta(tw_lp* lp, size_t size);
void tw_snapshot_restore(tw_lp* lp, size_t size);

#ifdef __cplusplus
}
#endif
