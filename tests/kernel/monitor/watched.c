/* A slow model that runs until SIGUSR1. With "chatty" it prints each line in two events. Otherwise only `main` prints,
 * and it never ends its line. With "asking" each event makes a system call. */
#include <ROOT-Sim.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

static bool chatty;
static bool asks;

static void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned size, void* state) {
    (void)payload, (void)size, (void)state;
    if (type == LP_FINI) return;
    if (chatty && me == 0 && type != LP_INIT) {
        const long tick = (long)now;
        tick % 3 == 1 ? printf("line %ld", tick / 3) : fputs(tick % 3 == 2 ? " ends\n" : "", stdout);
    }
    if (asks && access(".", F_OK) != 0) return;
    usleep(200);
    ScheduleNewEvent(me, now + 1, 1, NULL, 0);
}

static void stop(int number) {
    (void)number;
    RootsimStop();
}

int main(int argc, char** argv) {
    chatty = argc > 1 && strcmp(argv[1], "chatty") == 0;
    asks = argc > 1 && strcmp(argv[1], "asking") == 0;
    const struct sigaction action = {.sa_handler = stop, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    if (!chatty) printf("Running...");
    fflush(stdout);
    const struct simulation_configuration configuration = {.lps = 2, .termination_time = 1e6, .dispatcher = handle};
    const int status = RootsimInit(&configuration) || RootsimRun();
    if (!chatty) printf(" done");
    return status;
}
