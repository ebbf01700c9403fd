// The command line of a ROSS model: its own options, ROSS's flags and the run options.
#pragma once

#include "kernel/interfaces/ross/options.h"
#include "kernel/run/settings.h"

namespace tidemark::ross {

// Adds ROSS's flags to `options`, sets their variables, and takes the flags out of `argv`. Throws kernel::UsageError,
// and exits after --help.
kernel::Settings read_launch(Options& options, int& argc, char** argv);

}  // namespace tidemark::ross
