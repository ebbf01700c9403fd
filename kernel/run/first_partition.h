// Carries out --partition.
#pragma once

#include "kernel/partition/binding.h"
#include "kernel/run/settings.h"

namespace tidemark::kernel {

// `threads` has a number for each rank. Throws UsageError.
Binding partition(const World& world, const Settings& settings, const std::vector<std::uint32_t>& threads);

// Whether the user or the model has chosen one.
bool has_partition(const World& world, const Settings& settings);

}  // namespace tidemark::kernel
