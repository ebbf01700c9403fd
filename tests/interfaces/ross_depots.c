/* Depots that pass parcels round, and an office that hears of some. It uses most of what a ROSS model can.
 * With -DCUSTOM_MAPPING, global ids run against the local ones, and handlers look into other LPs. */
#include <ross.h>

struct parcel {
    unsigned hops;
    double weight;
    char label[24];
};

struct depot {
    unsigned long handled;
    double* last_weights;
};

static unsigned depots = 24;
static unsigned burst = 0;
static unsigned shelves_used = 0;
static unsigned long shelves[4096];
static double mean = 1;
static char company[64] = "Acme";
static unsigned long parcels_handled;
static unsigned long depots_open;

static void send(tw_lp* lp, tw_lpid to, tw_stime delay, unsigned hops) {
    tw_event* event = tw_event_new(to, delay, lp);
    struct parcel* parcel = tw_event_data(event);
    parcel->weight = tw_rand_gamma(&lp->rng[1], 2, 1);
    snprintf(parcel->label, sizeof parcel->label, "from %lu", lp->gid);
    tw_event_send(event);
    parcel->hops = hops; /* ROSS lets this through. */
}

static void send_on(tw_lp* lp, unsigned hops) {
    const long to = tw_rand_integer(lp->rng, 1, depots);
    send(lp, (tw_lpid)to, 0.25 + tw_rand_exponential(lp->rng, mean), hops);
}

static void open_depot(struct depot* depot, tw_lp* lp) {
    depot->last_weights = tw_calloc(TW_LOC, "weights", sizeof(double), 4);
    ++depots_open;
    send_on(lp, 0);
}

static void start_depot(struct depot* depot, tw_lp* lp) {
    tw_output(lp, "%s %lu starts, with %lu open and %lu handled\n", company, lp->gid, depots_open, depot->handled);
    send_on(lp, 0);
}

static void receive(struct depot* depot, tw_bf* bits, struct parcel* parcel, tw_lp* lp) {
    if (bits->c0 || bits->c31) tw_error(TW_LOC, "the bits were not cleared");
    depot->last_weights[depot->handled++ % 4] = parcel->weight;
    ++parcels_handled;
    for (unsigned i = 0; i < shelves_used; ++i)
        parcel->hops += (shelves[i] += shelves[i * 7 % 4096] + lp->gid) % 4096 == 0;
    bits->c0 = parcel->weight > 3;
    bits->c31 = 1;
    send_on(lp, ++parcel->hops);
    for (unsigned i = 0; i < (bits->c0 ? 1 + burst : 0); ++i) send(lp, 0, 0.5 + i * 1e-3, parcel->hops);
    tw_output(lp, "%.9f: %s %lu has a parcel %s\n", tw_now(lp), company, lp->gid, parcel->label);
#ifdef CUSTOM_MAPPING
    if (parcel->hops == 7 && lp->gid == 3)
        printf("depot 4 has had %lu\n", ((struct depot*)tw_getlocal_lp(4)->cur_state)->handled);
#endif
}

static void never(void* state, tw_bf* bits, void* message, tw_lp* lp) {
    tw_error(TW_LOC, "reversed: %p %p %p %p", state, (void*)bits, message, (void*)lp);
}

static void commit(struct depot* depot, tw_bf* bits, struct parcel* parcel, tw_lp* lp) {
    if (bits->c0 && bits->c31) printf("heavy: hop %u, parcel %lu of %lu\n", parcel->hops, depot->handled, lp->gid);
}

static void close_depot(struct depot* depot, tw_lp* lp) {
    printf("%lu closes at %.9f after %lu, last %.17g\n", lp->gid, tw_now(lp), depot->handled, depot->last_weights[0]);
}

static void hear(double* total, tw_bf* bits, struct parcel* parcel, tw_lp* lp) {
    (void)bits, (void)lp;
    *total += parcel->weight * parcel->hops;
}

static void close_office(double* total, tw_lp* lp) { printf("office %lu: %.17g\n", lp->gid, *total); }

static tw_peid pe_of(tw_lpid gid) { return gid / g_tw_nlp; }
static tw_lpid type_of(tw_lpid gid) { return gid != 0; }

static tw_lptype types[] = {
    {NULL, NULL, (event_f)hear, never, NULL, (final_f)close_office, pe_of, sizeof(double)},
    {(init_f)open_depot, (pre_run_f)start_depot, (event_f)receive, never, (commit_f)commit, (final_f)close_depot, pe_of,
     sizeof(struct depot)},
};

#ifdef CUSTOM_MAPPING
static tw_lp* local_lp(tw_lpid gid) { return g_tw_lp[depots - gid]; }

static void map_backwards(void) {
    for (tw_kpid kp = 0; kp < g_tw_nkp; ++kp) tw_kp_onpe(kp, g_tw_pe);
    for (tw_lpid id = 0; id < g_tw_nlp; ++id) {
        tw_lp_onpe(id, g_tw_pe, depots - id);
        tw_lp_onkp(g_tw_lp[id], g_tw_kp[id % g_tw_nkp]);
    }
}
#endif

static const tw_optdef options[] = {
    TWOPT_GROUP("Depots"),
    TWOPT_UINT("depots", depots, "how many there are"),
    TWOPT_UINT("burst", burst, "further reports of each heavy parcel"),
    TWOPT_UINT("shelves", shelves_used, "how many of 4096 common shelves each parcel changes"),
    TWOPT_DOUBLE("mean", mean, "the mean delay"),
    TWOPT_CHAR("run", company, "the company's name"),
    TWOPT_END(),
};

int main(int argc, char** argv) {
    g_tw_ts_end = 400;
    tw_opt_add(options);
    tw_init(&argc, &argv);
    for (int i = 1; i < argc; ++i) printf("argument %s\n", argv[i]);
    g_tw_nRNG_per_lp = 2;
#ifdef CUSTOM_MAPPING
    g_tw_mapping = CUSTOM;
    g_tw_custom_initial_mapping = map_backwards;
    g_tw_custom_lp_global_to_local_map = local_lp;
#endif
    tw_define_lps((depots + 1) / tw_nnodes(), sizeof(struct parcel));
    g_tw_lp_types = types;
    g_tw_lp_typemap = type_of;
    tw_lp_setup_types();
    tw_run();

    unsigned long sum = 0;
    int ranks = 0;
    MPI_Reduce(&parcels_handled, &sum, 1, MPI_UNSIGNED_LONG, MPI_SUM, 0, MPI_COMM_ROSS);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (tw_ismaster()) printf("%lu parcels on %d rank\n", sum, ranks);
    printf("the last had %lu\n", ((struct depot*)tw_getlocal_lp(depots)->cur_state)->handled);
    tw_end();
    return 0;
}
