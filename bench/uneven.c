/* PHOLD with an uneven load, for the ROOT-Sim 3 interface. Threads and schedulers come from TIDEMARK_ variables.
 * Usage: uneven moving LPS END WORK_STEPS   an eighth of the LPs work 20 times as long, and that spot moves on
 *        uneven few LPS END WORK_STEPS      an event works 1 to 20 times as long, and more so in the first LPs
 *        uneven corner LPS END WORK_STEPS   as `moving`, but the spot stays in the last LPs */
#include <ROOT-Sim.h>
#include <string.h>

#include "phold_rules.h"

enum { HEAVIEST = 20, HOT_SHARE = 8, MOVES = 16 };

static unsigned lps, work_steps;
static double end;
static unsigned (*weight)(phold_lp* lp, unsigned self, double now);

static unsigned moving(phold_lp* lp, unsigned self, double now) {
    (void)lp;
    const unsigned first = (unsigned)(now / end * MOVES) * 5 % MOVES * (lps / MOVES);
    return (self + lps - first) % lps < lps / HOT_SHARE ? HEAVIEST : 1;
}

static unsigned corner(phold_lp* lp, unsigned self, double now) {
    (void)lp, (void)now;
    return self >= lps - lps / HOT_SHARE ? HEAVIEST : 1;
}

static unsigned few(phold_lp* lp, unsigned self, double now) {
    (void)now;
    return 1 + (unsigned)(phold_uniform(lp) * HEAVIEST * (lps - self) / lps);
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)size;
    phold_lp* lp = state;
    const unsigned self = (unsigned)me;
    if (type == LP_INIT) {
        lp = rs_malloc(sizeof *lp);
        *lp = phold_start(me);
        SetState(lp);
        ScheduleNewEvent(me, phold_delay(lp), 1, &self, sizeof self);
    } else if (type != LP_FINI) {
        lp->events++;
        phold_work(lp, work_steps * weight(lp, self, now));
        if (phold_uniform(lp) < 0.05) printf(PHOLD_LINE, now, self, *(const unsigned*)payload, lp->events);
        const unsigned receiver = phold_receiver(lp, self, lps);
        ScheduleNewEvent(receiver, now + phold_delay(lp), 1, &self, sizeof self);
    }
}

static bool never(lp_id_t me, const void* state) {
    (void)me, (void)state;
    return false;
}

int main(int argc, char** argv) {
    if (argc != 5) return fputs("usage: uneven moving|few|corner LPS END WORK_STEPS\n", stderr), 2;
    weight = strcmp(argv[1], "moving") == 0 ? moving : strcmp(argv[1], "few") == 0 ? few : corner;
    lps = (unsigned)atoi(argv[2]);
    end = atof(argv[3]);
    work_steps = (unsigned)atoi(argv[4]);
    const struct simulation_configuration configuration = {
        .lps = lps, .termination_time = end, .dispatcher = handle, .committed = never};
    return RootsimInit(&configuration) || RootsimRun();
}
