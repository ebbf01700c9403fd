// In a file of its own, so that it is linked only into a model that uses it. A saved run of one cannot end later.
#include <tidemark/classic/ROOT-Sim.h>

simtime_t tidemark_end_time = INFTY;
