// The run and its running LP, for the parts of the classic interface that are instrumented.
#pragma once

#include "kernel/interfaces/classic/topology.h"

namespace tidemark::classic {

struct Region;

// Both are set before the run.
extern Topology topology;
extern _abm_settings_t agent_settings;

// Null outside a handler, and in a model that has no use for one.
Region* running_region();
// Ends the process if the model has no `abm_settings`.
Region& region_for_agents(const char* call);
void call_model(unsigned type, void* payload, unsigned size);

}  // namespace tidemark::classic
