// Where code stands in the model's own source.
#pragma once

#include "plugin/gcc.h"

namespace tidemark::plugin {

// The model's own line, if a library's header was inlined there.
location_t models_location(location_t location);
// As "model.cpp:12", or empty.
std::string place_text(location_t location);

// From now on, each function is followed by the notes of its CallSites.
void note_call_sites();

}  // namespace tidemark::plugin
