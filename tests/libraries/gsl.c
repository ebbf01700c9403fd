/* Servers draw their service times with GSL, from one generator each. The argument names the kind of model. */
#define HOP_LOOKAHEAD 0.25

#include <gsl/gsl_blas.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_statistics.h>
#include <string.h>

#include "../programs/hops.h"

static double load[HOPPERS];

static void make_generator(Hopper* lp) {
    lp->own = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(lp->own, lp->me + 1);
}

static void report(Hopper* lp, double value) {
    printf("server %u: %.17g\n", lp->me, value);
    lp->dice += (uint64_t)(value * 1000);
}

static bool seldom(Hopper* lp) { return below(&lp->dice, 100) == 0; }

static void draw_always(Hopper* lp) { report(lp, gsl_ran_gamma(lp->own, 2, 1.5)); }
static void draw_seldom(Hopper* lp) { report(lp, seldom(lp) ? gsl_ran_gamma(lp->own, 2, 1.5) : lp->now); }

/* GSL allocates and frees in handlers, and some of its blocks outlive the event. */
static void draw_from_tables(Hopper* lp) {
    const double weights[] = {1, 2, 1 + lp->now};
    gsl_ran_discrete_t* table = gsl_ran_discrete_preproc(3, weights);
    report(lp, (double)gsl_ran_discrete(lp->own, table));
    gsl_ran_discrete_free(table);
    if (lp->events % 10 != 0) return;
    gsl_rng* copy = gsl_rng_clone(lp->own);
    gsl_rng_free(lp->own);
    lp->own = copy;
}

static void sum_through_view(Hopper* lp) {
    load[lp->me] += fraction(&lp->dice);
    const gsl_vector view = {.size = HOPPERS, .stride = 1, .data = load};
    report(lp, seldom(lp) ? gsl_blas_dasum(&view) : lp->now);
}

static void average_through_const_pointer(Hopper* lp) {
    load[lp->me] += fraction(&lp->dice);
    report(lp, seldom(lp) ? gsl_stats_mean(load, 1, HOPPERS) : lp->now);
}

/* No instrumented code writes the global, so only the call shows that it changes. */
static void scale_through_view(Hopper* lp) {
    gsl_vector view = {.size = HOPPERS, .stride = 1, .data = load};
    if (seldom(lp)) gsl_vector_add_constant(&view, lp->now);
    report(lp, load[lp->me]);
}

int main(int argc, char** argv) {
    static const struct {
        const char* name;
        void (*handler)(Hopper*);
    } kinds[] = {{"always", draw_always},
                 {"seldom", draw_seldom},
                 {"tables", draw_from_tables},
                 {"view", sum_through_view},
                 {"const_pointer", average_through_const_pointer},
                 {"written_view", scale_through_view}};
    on_start = make_generator;
    for (size_t i = 0; argc == 2 && i < sizeof kinds / sizeof *kinds; ++i) {
        if (strcmp(argv[1], kinds[i].name) == 0) return run_hops(kinds[i].handler, 1000);
    }
    return 2;
}
