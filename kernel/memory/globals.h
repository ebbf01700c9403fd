// Where a model's global variables lie.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace tidemark::kernel {

// Those of the program and of its own libraries. The system's libraries and what is TIDEMARK_PROCESS_LOCAL are left
// out.
std::vector<std::span<std::byte>> model_globals();

// Whether this instruction belongs to the C or C++ library or their kin. A signal handler may ask.
bool is_system_code(std::uintptr_t instruction);

// Equal in two processes if they have loaded the same code at the same addresses.
std::uint64_t code_fingerprint();

}  // namespace tidemark::kernel
