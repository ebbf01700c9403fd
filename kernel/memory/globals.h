// Where a model's global variables lie.
#pragma once

#include <link.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string_view>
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

// Visits the content of each ELF note of this name and type.
void for_each_note(std::string_view name, std::uint32_t type, const std::function<void(const std::byte*)>& visit);

// How often a library has been loaded or unloaded.
std::uint64_t library_changes();

inline std::string_view file_name(std::string_view path) { return path.substr(path.rfind('/') + 1); }
// The C and C++ libraries and their kin. Their globals describe the process, not the model.
bool is_system_library(std::string_view path);
inline bool is_standard_library(std::string_view path) { return file_name(path).starts_with("libstdc++."); }

// Those of the program and of its own libraries. The system's libraries and what is TIDEMARK_PROCESS_LOCAL are left
// out.
std::vector<std::span<std::byte>> model_globals();

// The code that holds no lock of the system's: all but that of the system libraries other than libm.
std::vector<std::span<std::byte>> code_without_system_locks();

// Equal in two processes if they have loaded the same code at the same addresses.
std::uint64_t code_fingerprint();

}  // namespace tidemark::kernel
