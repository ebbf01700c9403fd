#include "kernel/execution/library_allocation.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "common/library_scope.h"
#include "common/process_local.h"
#include "kernel/base/change.h"
#include "kernel/execution/allocation.h"
#include "kernel/program/loaded_objects.h"

namespace tidemark::kernel {
namespace {

#ifdef __SANITIZE_THREAD__
constexpr bool routes_libc = false;  // A new thread calls realloc before the sanitizer is ready for the kernel's code.
#else
constexpr bool routes_libc = true;  // Its getline, for one, may resize a block of an LP's.
#endif

// The dynamic symbols of one loaded library.
class Library {
public:
    Library(const dl_phdr_info& object, std::span<const ElfW(Phdr)> headers) : base_(object.dlpi_addr) {
        for (const ElfW(Phdr) & header : headers) {
            const Extent extent = Extent::of(bytes_at(base_ + header.p_vaddr), header.p_memsz);
            if (header.p_type == PT_GNU_RELRO) protected_ = {page_of(extent.begin), page_of(extent.end)};
            if (header.p_type == PT_DYNAMIC) tags_ = reinterpret_cast<const ElfW(Dyn)*>(bytes_at(extent.begin));
        }
    }

    // Its table of symbols ends where their names begin.
    bool defines_any(const Declarations& declarations) const {
        if (!declarations.has_stateless_functions() || address_in(DT_STRTAB) < address_in(DT_SYMTAB)) return false;
        const std::span all(symbols(), (address_in(DT_STRTAB) - address_in(DT_SYMTAB)) / sizeof(ElfW(Sym)));
        return std::ranges::any_of(all, [&](const ElfW(Sym) & symbol) {
            return symbol.st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbol.st_info) == STT_FUNC &&
                   symbol.st_name < value_of(DT_STRSZ) && declarations.is_stateless_function(name_of(symbol));
        });
    }

    // An entry of the table for calls may not be bound yet. Any other counts only if it holds the function's address.
    void rebind(std::span<const Rebinding> rebindings) const {
        for (const auto& [table, size] : {std::pair{DT_JMPREL, DT_PLTRELSZ}, {DT_RELA, DT_RELASZ}}) {
            const auto* first = reinterpret_cast<const ElfW(Rela)*>(bytes_at(address_in(table)));
            for (const ElfW(Rela) & relocation : std::span(first, value_of(size) / sizeof *first)) {
                if (ELF64_R_SYM(relocation.r_info) == 0) continue;
                const std::string_view name = name_of(symbols()[ELF64_R_SYM(relocation.r_info)]);
                const auto found = std::ranges::find(rebindings, name, &Rebinding::name);
                auto* entry = reinterpret_cast<void**>(bytes_at(base_ + relocation.r_offset));
                if (found != rebindings.end() && (table == DT_JMPREL || *entry == found->usual)) set(entry, found->own);
            }
        }
    }

private:
    static Address page_size() { return static_cast<Address>(getpagesize()); }
    static Address page_of(Address address) { return address / page_size() * page_size(); }

    Address value_of(ElfW(Sxword) wanted) const {
        for (const ElfW(Dyn)* tag = tags_; tag != nullptr && tag->d_tag != DT_NULL; ++tag) {
            if (tag->d_tag == wanted) return tag->d_un.d_val;
        }
        return 0;
    }
    // The loader has added the base, unless the section is read-only.
    Address address_in(ElfW(Sxword) tag) const { return value_of(tag) + (value_of(tag) < base_ ? base_ : 0); }
    const ElfW(Sym) * symbols() const { return reinterpret_cast<const ElfW(Sym)*>(bytes_at(address_in(DT_SYMTAB))); }
    const char* name_of(const ElfW(Sym) & symbol) const {
        return reinterpret_cast<const char*>(bytes_at(address_in(DT_STRTAB))) + symbol.st_name;
    }

    void set(void** entry, void* function) const {
        const bool is_protected = protected_.contains(address_of(entry));
        std::byte* page = bytes_at(page_of(address_of(entry)));
        if (*entry == function || (is_protected && mprotect(page, page_size(), PROT_READ | PROT_WRITE) != 0)) return;
        __atomic_store_n(entry, function, __ATOMIC_RELAXED);  // Other threads may be calling either.
        if (is_protected) mprotect(page, page_size(), PROT_READ);
    }

    Address base_;
    const ElfW(Dyn) * tags_ = nullptr;
    Extent protected_;
};

}  // namespace

void route_library_allocation(const Declarations& declarations) {
    TIDEMARK_PROCESS_LOCAL static std::uint64_t routed_at = 0;
    const std::uint64_t changes = library_changes();
    if (std::exchange(routed_at, changes) == changes) return;
    const LibraryScope scope;
    for_each_object([&](const dl_phdr_info& object, std::span<const ElfW(Phdr)> headers) {
        const std::string_view path = object.dlpi_name;
        const bool is_system = is_system_library(path);
        if (path.empty() || (is_system && !(routes_libc && file_name(path).starts_with("libc.")))) return;
        const Library library(object, headers);
        const bool is_stateless =
            !is_system && (declarations.is_stateless_library(path) || library.defines_any(declarations));
        library.rebind(is_stateless ? rebindings_for_stateless_library() : rebindings_for_any_library());
    });
}

}  // namespace tidemark::kernel
