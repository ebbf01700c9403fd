// ROSS's random numbers: the four combined generators of L'Ecuyer and Andres (1997).
#pragma once

#include <stdint.h>

namespace tidemark::ross {

// Sets where stream 0 starts: at the four `seeds`, or at ROSS's own if that is null. Any `variation` but 0 moves it.
void seed_generator(const int32_t* seeds, uint64_t variation);

}  // namespace tidemark::ross
