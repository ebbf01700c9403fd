// The calls of a WARPED2 model's handlers, and the sending of what they return.
#pragma once

#include "kernel/interfaces/warped2/slot.h"

namespace tidemark::warped2 {

// Before the run, for each LP in the model's order. `lps` is what `directory` points to.
void call_initialize(Directory& lps, std::uint32_t lp);
// In the kernel's initialisation of the LP.
void send_first_events(std::uint32_t lp);
void handle(std::uint64_t lp, double now, unsigned type, const void* payload, unsigned size, void* slot);
void destroy(Slot* slot);

}  // namespace tidemark::warped2
