// Gives each LP a tw_lp in its own heap, and leads to those of the others. This code is instrumented.
//
// Once shared memory points into LP heaps, the kernel must watch every access to them. So the table holds no such
// pointer until the model asks for it during or after the run, which few do.
#pragma once

#include <tidemark/ross/ross.h>

namespace tidemark::ross {

// In `main`, before the run.
void prepare_lp_table();
// In an LP's initialisation: a copy of the one that `main` made, whose `rng` leads to the streams to start from.
tw_lp* make_own_lp(tw_lpid id);
tw_lp** own_lps();
// In an LP's finalisation.
void keep_for_main(tw_lp* lp);

}  // namespace tidemark::ross
