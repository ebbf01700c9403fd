// The program and its loaded libraries: their segments, notes and global variables.
#pragma once

#include <link.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

namespace tidemark::kernel {

// Visits the program and each loaded library, with its program headers. The loader's lock is not held meanwhile, so
// `visit` may allocate.
template <class Visit>
void for_each_object(Visit visit) {
    std::vector<dl_phdr_info> objects;
    std::size_t count = 0;
    auto note = [&](const dl_phdr_info& object) {
        if (count++ < objects.size()) objects[count - 1] = object;
    };
    do {
        objects.resize(std::exchange(count, 0));
        dl_iterate_phdr(
            [](dl_phdr_info* object, std::size_t /*size*/, void* closure) {
                (*static_cast<decltype(note)*>(closure))(*object);
                return 0;
            },
            &note);
    } while (count != objects.size());
    for (const dl_phdr_info& object : objects) visit(object, std::span(object.dlpi_phdr, object.dlpi_phnum));
}

// Visits the content of each ELF note of this name and type.
void for_each_note(std::string_view name, std::uint32_t type, const std::function<void(const std::byte*)>& visit);

// A number above 0 that differs if the loaded libraries do.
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
