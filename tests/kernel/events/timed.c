/* Requests that time out unless they are answered, with all that <tidemark/model.h> offers. */
#include <ROOT-Sim.h>
#include <tidemark/model.h>

enum { lps = 24, ask = 1, request, answer, timeout };

struct client {
    struct tidemark_timer timer;
    unsigned answered;
};

struct row {
    double time;
    lp_id_t lp;
};

static struct row last;
static unsigned long timeouts;

static void note_timeout(const void* data, size_t size) {
    const struct row* row = data;
    if (size != sizeof *row || row->time < last.time) abort();
    last = *row;
    printf("timeout %lu: LP %lu at %.0f\n", ++timeouts, row->lp, row->time);
}

static double journey(void) {
    static const double values[] = {1, 10, 40};
    static const double probabilities[] = {0, 0.8, 1};
    return tidemark_after(tidemark_empirical(tidemark_stream("journey"), values, probabilities, 3));
}

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    static const double weights[] = {3, 0, 1};
    struct client* client = state;
    const uint64_t stream = tidemark_stream("client");
    const struct row row = {now, me};
    (void)size;
    if (type == LP_INIT) SetState(calloc(1, sizeof *client));
    if (type == LP_FINI) {
        tidemark_measure("answered", client->answered);
        return free(client);
    }
    if (type == request) return tidemark_send(*(const lp_id_t*)payload, journey(), answer, NULL, 0, 1);
    if (type == ask) {
        tidemark_send((me + 1 + 5 * tidemark_choice(stream, weights, 3)) % lps, journey(), request, &me, sizeof me, 0);
        client->timer = tidemark_set_timer(tidemark_after(100), timeout, NULL, 0, 0);
        tidemark_move_timer(client->timer, tidemark_after(tidemark_triangular(stream, 10, 20, 40)));
        return;
    }
    if (type == answer && !tidemark_cancel_timer(client->timer)) return;
    if (type == answer) printf("LP %lu has answer %u at %.0f\n", me, ++client->answered, now);
    if (type == timeout) tidemark_at_commit(note_timeout, &row, sizeof row);
    ScheduleNewEvent(me, tidemark_after(tidemark_exponential(stream, 5)), ask, NULL, 0);
}

int main(void) {
    const struct simulation_configuration configuration = {.lps = lps, .termination_time = 30000, .dispatcher = handle};
    tidemark_use_ticks();
    const int status = RootsimInit(&configuration) || RootsimRun();
    printf("%lu timeouts\n", timeouts);
    return status;
}
