#include "kernel/calls/callees.h"

#include <dlfcn.h>

#include <ios>
#include <memory_resource>
#include <system_error>

#include "common/errno_kept.h"
#include "common/uninterrupted.h"
#include "kernel/base/floating_point.h"
#include "kernel/execution/accessor.h"
#include "kernel/program/loaded_objects.h"
#include "plugin/known_calls.h"

// The linker defines these.
extern "C" const std::byte safe_begin[] __asm__("__start_tidemark_safe");
extern "C" const std::byte safe_end[] __asm__("__stop_tidemark_safe");

namespace tidemark::kernel {
namespace {

using Kind = Callee::Kind;
using plugin::KnownCall;

constexpr char allocates_monotonically[] = "_ZNSt3pmr25monotonic_buffer_resource11do_allocateEmm";

struct Identity {
    std::string symbol;        // empty if it is not known
    std::string_view library;  // empty for the program itself
};

// A function that has a version for each processor is known to the loader by none of their addresses.
std::string known_name_of(const void* function) {
    std::string found;
    for (const KnownCall& row : plugin::known_calls) {
        row.for_each_name([&](const std::string& name) {
            if (found.empty() && !name.starts_with("_Z") && dlsym(RTLD_DEFAULT, name.c_str()) == function) found = name;
        });
    }
    return found;
}

std::string_view library_of(const void* function) {
    Dl_info unused{};
    link_map* object = nullptr;
    return dladdr1(function, &unused, reinterpret_cast<void**>(&object), RTLD_DL_LINKMAP) != 0 ? object->l_name : "?";
}

Identity identify(const void* function, const char* symbol) {
    Identity identity{symbol != nullptr ? symbol : "", library_of(function)};
    Dl_info info{};
    ElfW(Sym)* entry = nullptr;
    if (dladdr1(function, &info, reinterpret_cast<void**>(&entry), RTLD_DL_SYMENT) != 0 && info.dli_saddr == function) {
        if (symbol == nullptr) identity.symbol = info.dli_sname;
        // In a program that is not position-independent, a library's function has the address of a jump to it.
        if (entry->st_shndx == SHN_UNDEF) identity.library = library_of(dlsym(RTLD_NEXT, info.dli_sname));
    }
    if (symbol == nullptr && is_system_library(identity.library) && !identity.symbol.starts_with("_Z") &&
        plugin::find_known_call(identity.symbol) == nullptr)
        identity.symbol = known_name_of(function);
    return identity;
}

// Any library may have a function of a name that is short.
bool is_the_known_one(const Identity& identity, const KnownCall& row) {
    if (row.uses_floating_point_environment && !FloatingPoint::is_guarded()) return false;
    if (identity.symbol.starts_with("_Z") || is_system_library(identity.library)) return true;
    if (!identity.library.empty()) return file_name(identity.library).starts_with("libz.");
    if (plugin::matches("@(__*|ScheduleNewEvent|SetState|RootsimStop|tidemark_*)", identity.symbol)) return true;
    return row.kind == KnownCall::Kind::stub && dlsym(RTLD_NEXT, identity.symbol.c_str()) != nullptr;
}

bool is_virtual_of(const void* object, const void* function, const Symbols& symbols) {
    const auto* entry = *static_cast<const Address* const*>(object);
    while (symbols.is_code(*entry) && *entry != address_of(function)) ++entry;
    return *entry == address_of(function);
}

// Some virtual functions of libstdc++'s have no names.
Callee unnamed_in_standard_library(const void* function, const Symbols& symbols) {
    const auto is_of_any = [&](std::initializer_list<const void*> objects) {
        return std::ranges::any_of(objects,
                                   [&](const void* object) { return is_virtual_of(object, function, symbols); });
    };
    Callee callee{.in_standard_library = true};
    const std::pmr::monotonic_buffer_resource monotonic;
    if (is_of_any({std::pmr::new_delete_resource(), std::pmr::null_memory_resource()})) {
        callee.kind = Kind::unchecked;
    } else if (is_of_any({&std::generic_category(), &std::system_category(), &std::iostream_category()})) {
        callee.kind = Kind::safe;
    } else if (is_of_any({&monotonic})) {
        callee.kind = Kind::safe;
        callee.row = plugin::find_known_call(allocates_monotonically);
    }
    return callee;
}

Callee classify(const void* function, const Identity& identity, const Symbols& symbols) {
    if (function >= safe_begin && function < safe_end) return {Kind::unchecked};
    Callee callee{.in_standard_library = is_standard_library(identity.library),
                  .in_system_library = is_system_library(identity.library)};
    const KnownCall* row = plugin::find_known_call(identity.symbol);
    if (row != nullptr && is_the_known_one(identity, *row)) {
        callee.kind = row->kind == KnownCall::Kind::alone ? Kind::alone
                      : row->roles == "-"                 ? Kind::unchecked
                                                          : Kind::safe;
        callee.source = row->source;
        callee.row = row;
    } else if (symbols.declarations().is_stateless_library(identity.library) ||
               symbols.declarations().is_stateless_function(identity.symbol.c_str())) {
        callee.kind = Kind::stateless;
    } else if (callee.in_standard_library) {
        return unnamed_in_standard_library(function, symbols);
    }
    return callee;
}

}  // namespace

constinit const Callee Callees::unchecked_{Kind::unchecked}, Callees::safe_{Kind::safe}, Callees::alone_{Kind::alone},
    Callees::foreign_{Kind::foreign};

const Callee& Callees::look_up(const void* function, const Symbols& symbols, const char* symbol) {
    if (symbols.is_instrumented(function)) return unchecked_;
    const std::pair key(function, symbol != nullptr);
    const Uninterrupted whole;
    if (const auto found = known_.find(key); found != known_.end()) {
        recent_at(function) = {function, &found->second.callee, key.second};
        return found->second.callee;
    }
    const ErrnoKept kept;
    const Identity identity = identify(function, symbol);
    Known& known = known_[key] = {classify(function, identity, symbols), std::nullopt};
    if (const KnownCall* row = known.callee.row; row != nullptr)
        known.prototype = prototype_of(identity.symbol.empty() ? allocates_monotonically : identity.symbol, *row);
    if (known.prototype) known.callee.prototype = &*known.prototype;
    return known.callee;
}

const Callee& Callees::with_arguments(Call& call, const Callee& callee) {
    const Uninterrupted whole;
    const Prototype* prototype = callee.prototype;
    if (prototype != nullptr && callee.kind == Kind::safe && callee.source == contract::Source::none &&
        prototype->only_reads() && tidemark_shared_windows.watched.size == 0)
        return unchecked_;
    with_arguments_ = callee;
    with_arguments_.row = nullptr;  // The prototype has its roles.
    if (prototype == nullptr || !find_arguments(*call.registers, *prototype, arguments_)) {
        guess_arguments(*call.registers, arguments_);
        with_arguments_.kind = Kind::foreign;
    }
    call.arguments = arguments_;
    return with_arguments_;
}

}  // namespace tidemark::kernel
