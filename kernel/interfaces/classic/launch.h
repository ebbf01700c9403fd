// The command line of a classic model: its own options, ROOT-Sim's launch flags and the run options.
#pragma once

#include <argp.h>

#include "kernel/run/settings.h"

namespace tidemark::classic {

struct Launch {
    kernel::Settings settings;
    double snapshot_period = 0;  // 0: the kernel's choice
};

// Also sets `n_prc_tot` and `tidemark_end_time`. `model` may be null. Throws kernel::UsageError, and exits after --help
// or a mistake that argp reports by itself.
Launch read_launch(int argc, char** argv, const argp* model);

}  // namespace tidemark::classic
