// What the libraries of ROOT-Sim 3 need of the run. Both may be called in a handler and outside one.
#pragma once

#include <cstdint>

namespace tidemark::kernel {

std::uint64_t rootsim_seed();
// Strictly between 0 and 1, from a stream that the running LP, or else `main`, has for topologies.
double topology_uniform();

}  // namespace tidemark::kernel
