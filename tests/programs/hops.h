/* The frame of a test model: a few LPs pass jobs around at random, which makes a parallel run roll back often. */
#pragma once

#include <ROOT-Sim.h>

#include "dice.h"

typedef struct {
    uint64_t dice;
    unsigned me, events;
    double now;
    void* own; /* the model's */
} Hopper;

enum { HOPPERS = 8 };

#ifndef HOP_LOOKAHEAD
#define HOP_LOOKAHEAD 0
#endif

static void (*on_hop)(Hopper*);
static void (*on_start)(Hopper*); /* may be null */

static void hop(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)size;
    Hopper* lp = (Hopper*)state; /* NOLINT(modernize-use-auto): this is also C */
    if (type == LP_FINI) return;
    if (type == LP_INIT) {
        lp = (Hopper*)calloc(1, sizeof *lp);
        lp->dice = lp->me = (unsigned)me;
        SetState(lp);
        if (on_start) on_start(lp);
    } else {
        lp->dice ^= *(const uint64_t*)payload >> 3;
        lp->now = now;
        ++lp->events;
        on_hop(lp);
    }
    const lp_id_t receiver = type == LP_INIT ? me : below(&lp->dice, HOPPERS);
    const simtime_t time = now + HOP_LOOKAHEAD + 2 * fraction(&lp->dice);
    ScheduleNewEvent(receiver, time, 1, &lp->dice, sizeof lp->dice);
}

static bool never_ends(lp_id_t me, const void* state) {
    (void)me, (void)state;
    return false;
}

/* About HOPPERS events run in each unit of time. */
static int run_hops(void (*handler)(Hopper*), simtime_t end) {
    static struct simulation_configuration configuration;
    configuration.lps = HOPPERS;
    configuration.termination_time = end;
    configuration.dispatcher = hop;
    configuration.committed = never_ends;
    on_hop = handler;
    return RootsimInit(&configuration) || RootsimRun();
}
