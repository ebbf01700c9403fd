// Where a model's global variables lie.
#pragma once

#include <link.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace tidemark::kernel {

// Visits the program and each loaded library, with its program headers.
template <class Visit>
void for_each_object(Visit visit) {
    dl_iterate_phdr(
        [](dl_phdr_info* object, std::size_t /*size*/, void* closure) {
            (*static_cast<Visit*>(closure))(*object, std::span(object->dlpi_phdr, object->dlpi_phnum));
            return 0;
        },
        &visit);
}

// Those of the program and of its own libraries. The system's libraries and what is TIDEMARK_PROCESS_LOCAL are left
// out.
std::vector<std::span<std::byte>> model_globals();

// Whether this instruction belongs to the C or C++ library or their kin. A signal handler may ask.
bool is_system_code(std::uintptr_t instruction);

// Equal in two processes if they have loaded the same code at the same addresses.
std::uint64_t code_fingerprint();

}  // namespace tidemark::kernel
