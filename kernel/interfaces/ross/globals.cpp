// The variables of <ross.h>, with the values that ROSS gives them.
#include <tidemark/ross/ross.h>

namespace {

constinit tw_pe only_pe{};

}  // namespace

double g_tw_ts_end = 100000;
tw_seed g_tw_rng_seed = nullptr;
unsigned g_tw_nRNG_per_lp = 1;
tw_lpid g_tw_rng_default = 1;
tw_kpid g_tw_nkp = 1;
tw_lp_map g_tw_mapping = LINEAR;
map_custom_f g_tw_custom_initial_mapping = nullptr;
map_local_f g_tw_custom_lp_global_to_local_map = nullptr;
tw_lptype* g_tw_lp_types = nullptr;
tw_typemap_f g_tw_lp_typemap = [](tw_lpid /*gid*/) { return tw_lpid{0}; };

tw_synch g_tw_synchronization_protocol = NO_SYNCH;
tw_lpid g_tw_nlp = 0, g_tw_total_lps = 0, g_tw_lp_offset = 0;
tw_peid g_tw_mynode = 0, g_tw_masternode = 0, g_tw_npe = 1;
size_t g_tw_msg_sz = 0;
tw_kp** g_tw_kp = nullptr;
tw_pe* g_tw_pe = &only_pe;
MPI_Comm MPI_COMM_ROSS = MPI_COMM_WORLD;

double g_tw_lookahead = 0.005;
unsigned g_tw_events_per_pe = 2048, g_tw_events_per_pe_extra = 0, g_tw_mblock = 16, g_tw_gvt_interval = 16;
unsigned g_tw_memory_nqueues = 0;
unsigned long long g_tw_max_opt_lookahead = ULLONG_MAX;
int g_st_ev_trace = 0, g_st_model_stats = 0, g_st_use_analysis_lps = 0;

// No header of ROSS's has it, so models declare it themselves.
unsigned nkp_per_pe = 16;
