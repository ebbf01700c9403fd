#include "kernel/program/loaded_objects.h"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "common/process_local.h"
#include "common/ring.h"

// The linker defines these.
extern "C" std::byte local_begin[] __asm__("__start_tidemark_local");
extern "C" std::byte local_end[] __asm__("__stop_tidemark_local");

namespace tidemark::kernel {
namespace {

using Header = ElfW(Phdr);

// Of those that the program started with, which are never unloaded.
TIDEMARK_PROCESS_LOCAL link_map* last_first_object = nullptr;

void find_last_first_object() {
    Dl_info unused{};
    link_map* object = nullptr;
    dladdr1(&last_first_object, &unused, reinterpret_cast<void**>(&object), RTLD_DL_LINKMAP);
    for (; object != nullptr; object = object->l_next) last_first_object = object;
}
[[gnu::used, gnu::section(".preinit_array")]] void (*const before_any_dlopen)() = find_last_first_object;

std::byte* address(std::uintptr_t number) {
    return reinterpret_cast<std::byte*>(number);  // NOLINT(performance-no-int-to-ptr): the loader gives numbers
}

// The table of bound functions changes lazily, and its entries depend on the processor.
std::byte* end_of_function_table(const std::byte* dynamic_section) {
    constexpr std::size_t reserved_entries = 3;
    std::uintptr_t table = 0;
    std::size_t entries = reserved_entries;
    for (const auto* tag = reinterpret_cast<const ElfW(Dyn)*>(dynamic_section); tag->d_tag != DT_NULL; ++tag) {
        if (tag->d_tag == DT_PLTGOT) table = tag->d_un.d_ptr;
        if (tag->d_tag == DT_PLTRELSZ) entries += tag->d_un.d_val / sizeof(ElfW(Rela));
    }
    return address(table + entries * sizeof(void*));
}

}  // namespace

bool is_system_library(std::string_view path) {
    constexpr std::array names = {"ld-",      "linux-",      "libc.",    "libm.",     "libmvec.",
                                  "libdl.",   "libpthread.", "librt.",   "libgcc_s.", "libstdc++.",
                                  "libgomp.", "libasan.",    "libtsan.", "libubsan.", "libtidemark-heap."};
    return std::ranges::any_of(names, [&](const char* name) { return file_name(path).starts_with(name); });
}

void for_each_note(std::string_view name, std::uint32_t type, const std::function<void(const std::byte*)>& visit) {
    for_each_object([&](const dl_phdr_info& object, std::span<const Header> headers) {
        for (const Header& header : headers) {
            if (header.p_type != PT_NOTE) continue;
            const std::size_t alignment = std::max<std::size_t>(header.p_align, 4);
            const std::uintptr_t begin = object.dlpi_addr + header.p_vaddr;
            for (std::uintptr_t at = begin; at < begin + header.p_memsz;) {
                const auto& note = *reinterpret_cast<const ElfW(Nhdr)*>(address(at));
                const std::uintptr_t content = round_up(at + sizeof note + note.n_namesz, alignment);
                if (note.n_type == type && note.n_namesz == name.size() + 1 &&
                    reinterpret_cast<const char*>(&note + 1) == name)
                    visit(address(content));
                at = round_up(content + note.n_descsz, alignment);
            }
        }
    });
}

std::uint64_t library_changes() {
    // This saves the loader's lock.
    if (last_first_object != nullptr && __atomic_load_n(&last_first_object->l_next, __ATOMIC_RELAXED) == nullptr)
        return 1;
    std::uint64_t changes = 0;
    dl_iterate_phdr(
        [](dl_phdr_info* object, std::size_t /*size*/, void* sum) {
            *static_cast<std::uint64_t*>(sum) = object->dlpi_adds + object->dlpi_subs;
            return 1;
        },
        &changes);
    return changes;
}

std::vector<std::span<std::byte>> model_globals() {
    std::vector<std::span<std::byte>> found;
    const auto add = [&](std::byte* begin, std::byte* end) {
        if (begin < end) found.emplace_back(begin, end);
    };
    for_each_object([&](const dl_phdr_info& object, std::span<const Header> headers) {
        if (is_system_library(object.dlpi_name)) return;
        std::byte* variables = nullptr;  // They follow what the loader fills in.
        for (const Header& header : headers) {
            std::byte* begin = address(object.dlpi_addr + header.p_vaddr);
            if (header.p_type == PT_GNU_RELRO) variables = std::max(variables, begin + header.p_memsz);
            if (header.p_type == PT_DYNAMIC) variables = std::max(variables, end_of_function_table(begin));
        }
        for (const Header& header : headers) {
            if (header.p_type != PT_LOAD || (header.p_flags & PF_W) == 0) continue;
            std::byte* begin = std::max(variables, address(object.dlpi_addr + header.p_vaddr));
            std::byte* end = address(object.dlpi_addr + header.p_vaddr + header.p_memsz);
            add(begin, std::min<std::byte*>(end, local_begin));
            add(std::max<std::byte*>(begin, local_end), end);
        }
    });
    return found;
}

std::vector<std::span<std::byte>> code_without_system_locks() {
    std::vector<std::span<std::byte>> found;
    for_each_object([&](const dl_phdr_info& object, std::span<const Header> headers) {
        if (is_system_library(object.dlpi_name) && !file_name(object.dlpi_name).starts_with("libm")) return;
        for (const Header& header : headers) {
            if (header.p_type == PT_LOAD && (header.p_flags & PF_X) != 0)
                found.emplace_back(address(object.dlpi_addr + header.p_vaddr), header.p_memsz);
        }
    });
    return found;
}

std::uint64_t code_fingerprint() {
    std::uint64_t fingerprint = 0;
    for_each_object([&](const dl_phdr_info& object, std::span<const Header> headers) {
        const auto mix = [&](const void* bytes, std::size_t size) {
            fingerprint = 31 * fingerprint + std::hash<std::string_view>{}({static_cast<const char*>(bytes), size});
        };
        if (std::string_view(object.dlpi_name).starts_with("linux-")) return;  // the system's own page
        mix(&object.dlpi_addr, sizeof object.dlpi_addr);
        mix(headers.data(), headers.size_bytes());
        for (const Header& header : headers) {
            if (header.p_type == PT_NOTE) mix(address(object.dlpi_addr + header.p_vaddr), header.p_memsz);  // build id
        }
    });
    return fingerprint;
}

}  // namespace tidemark::kernel
