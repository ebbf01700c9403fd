// For objects that were compiled when the header declared it as a variable. It is in a file of its own, so that it is
// linked only into a model that uses it. A saved run of one cannot end later.
#include <cfloat>

extern "C" {
double tidemark_end_time = DBL_MAX;
}
