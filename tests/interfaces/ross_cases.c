/* Two LPs, of which LP 1 does at time 1 what --case names. */
#include <ross.h>

static char chosen[32];
static tw_rng_stream* kept_stream;

static bool is(const char* name) { return strcmp(chosen, name) == 0; }

static void send(tw_lp* lp, tw_stime delay, double priority, char mark) {
    tw_event* event = tw_event_new_user_prio(1, delay, lp, priority);
    *(char*)tw_event_data(event) = mark;
    tw_event_send(event);
}

static void draw(tw_rng_stream* stream) {
    unsigned draws = 0;
    printf("%.17g\n", tw_rand_unif(stream));
    printf("%ld\n", tw_rand_integer(stream, -5, 1000000));
    printf("%ld\n", tw_rand_integer(stream, 5, 4));
    printf("%lu\n", tw_rand_ulong(stream, 7, 1UL << 40));
    printf("%ld\n", tw_rand_binomial(stream, 100, 0.3));
    printf("%ld\n", tw_rand_geometric(stream, 0.01));
    printf("%ld\n", tw_rand_poisson(stream, 40));
    printf("%.12g\n", tw_rand_exponential(stream, 3));
    printf("%.12g\n", tw_rand_pareto(stream, 1.5, 2));
    for (int halves = 1; halves <= 3; ++halves) printf("%.12g\n", tw_rand_gamma(stream, halves * 0.5, 2));
    printf("%.12g\n", tw_rand_weibull(stream, 4, 0.7));
    for (int i = 0; i < 3; ++i) {
        const double normal = tw_rand_normal_sd(stream, 10, 2, &draws);
        printf("%.12g %u\n", normal, draws);
    }
    printf("%.17g\n", tw_rand_reverse_unif(stream));
    printf("%lu ", stream->count);
    rng_write_state(stream, stdout);
}

static void make_mistakes(tw_lp* lp) {
    if (is("error")) tw_error("model.c", 7, "%d is too many", 3);
    if (is("abort")) MPI_Abort(MPI_COMM_WORLD, 9);
    if (is("past")) send(lp, -1, 1, 'a');
    if (is("priority")) send(lp, 1, 2, 'a');
    if (is("receiver")) tw_event_send(tw_event_new(2, 1, lp));
    if (is("sender")) send(g_tw_lp[0], 1, 1, 'a');
    if (is("clock")) printf("%g\n", tw_now(g_tw_lp[0]));
    if (is("unsent")) tw_event_new(0, 1, lp);
    if (is("end")) g_tw_ts_end = 2;
    if (is("stream")) tw_rand_unif(kept_stream);
    if (is("snapshot")) tw_snapshot(lp, 1);
    if (is("twice")) {
        tw_event* event = tw_event_new(0, 1, lp);
        tw_event_send(event);
        tw_event_send(event);
    }
}

static void start(void* state, tw_lp* lp) {
    *(int*)state = 0;
    if (lp->gid == 1) send(lp, 1, 1, 0);
}

static void handle(void* state, tw_bf* bits, void* message, tw_lp* lp) {
    (void)bits;
    ++*(int*)state;
    if (*(char*)message != 0) {
        putchar(*(char*)message);
    } else if (is("draws")) {
        draw(lp->rng);
    } else if (is("order")) {
        send(lp, 1, 1, 'c');
        send(lp, 1, 0, 'a');
        send(lp, 1, 0.5, 'b');
        tw_event_send(tw_event_new(99, g_tw_ts_end, lp));
    } else {
        tw_printf("model.c", 5, "at %g", tw_now(lp));
        make_mistakes(lp);
    }
}

static void finish(void* state, tw_lp* lp) {
    if (is("order") || is("old")) printf(" %d until %g", *(int*)state, tw_now(lp));
}

static tw_peid pe_of(tw_lpid gid) { return gid / g_tw_nlp; }

int main(int argc, char** argv) {
    static const tw_optdef options[] = {TWOPT_CHAR("case", chosen, NULL), TWOPT_END()};
    static tw_lptype type = {start, NULL, handle, NULL, NULL, finish, pe_of, sizeof(int)};
    /* With no commit handler, as ROSS once had it. NOLINTNEXTLINE(performance-no-int-to-ptr) */
    static tw_lptype old = {start, NULL, handle, NULL, (void*)finish, (void*)pe_of, (map_f)sizeof(int), 0};
    tw_opt_add(options);
    tw_init(&argc, &argv);
    tw_define_lps(2, 1);
    tw_lp_settype(0, &type);
    if (!is("type")) tw_lp_settype(1, is("old") ? &old : &type);
    if (is("main")) send(g_tw_lp[0], 1, 1, 0);
    kept_stream = g_tw_lp[1]->rng;
    tw_run();
    tw_end();
    return 0;
}
