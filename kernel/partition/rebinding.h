// New bindings for a run that is under way.
#pragma once

#include <optional>
#include <span>

#include "kernel/partition/binding.h"
#include "kernel/partition/worker_load.h"

namespace tidemark::kernel {

// Evens out the work of each rank's active workers, and keeps together LPs that talk to each other. `worker_loads` has
// an entry for every worker. Empty if the busiest worker would gain too little.
std::optional<Binding> rebalance(const Binding& binding, std::span<const WorkerLoad> worker_loads);

// For other numbers of workers in each rank. Each active one gets as many LPs, and those that shared a worker stay
// together as far as they can.
Binding respread(const Binding& binding, const std::vector<std::uint32_t>& threads,
                 const std::vector<std::uint32_t>& active);

}  // namespace tidemark::kernel
