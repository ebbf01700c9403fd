// Turns one start of a program into a study: the rest of `main` runs once for each replication of each combination.
#pragma once

#include <functional>

#include "kernel/run/settings.h"
#include "kernel/study/results.h"

namespace tidemark::kernel {

// Gives a model's option a value. Returns false if it has none of that name, and throws UsageError for a wrong value.
using OptionSetter = std::function<bool(const std::string& name, const std::string& value)>;

// Returns nothing in each replication's process, with the options and the settings of that run. In this process it
// returns the results once all have run. It exits after a mistake, and when a replication fails.
std::optional<Results> run_study(Settings& settings, const OptionSetter& set_option);

// The same if the settings ask for a study, but only the replications return.
void become_study_if_asked(Settings& settings, const OptionSetter& set_option);

}  // namespace tidemark::kernel
