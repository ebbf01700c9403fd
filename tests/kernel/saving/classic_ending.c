/* Reads its end time in the event at time 15, and after the run. */
#include <ROOT-Sim.h>

void ProcessEvent(unsigned me, simtime_t now, int type, void* payload, unsigned size, void* state) {
    (void)type, (void)payload, (void)size, (void)state;
    printf("%g %g\n", now, now == 15 ? tidemark_end_time : 0);
    ScheduleNewEvent(me, now + 1, 1, NULL, 0);
}

bool OnGVT(unsigned me, void* state) {
    (void)me, (void)state;
    return false;
}

int main(int argc, char** argv) {
    const int status = tidemark_classic_main(argc, argv);
    printf("until %g\n", tidemark_end_time);
    return status;
}
