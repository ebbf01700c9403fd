#include "kernel/program/places.h"

#include <unwind.h>

#include <cstring>

#include "kernel/program/loaded_objects.h"
#include "plugin/assembly/contract.h"

namespace tidemark::kernel {

Places::Places() {
    for_each_note(contract::note_name, contract::call_sites_note_type, [this](const std::byte* content) {
        const auto* count = reinterpret_cast<const std::uint32_t*>(content);
        const std::span sites(reinterpret_cast<const contract::CallSite*>(count + 1), *count);
        for (const contract::CallSite& site : sites) {
            calls_[address_of(&site) + static_cast<Address>(std::ptrdiff_t{site.distance})] = {
                reinterpret_cast<const char*>(sites.data() + sites.size()), site.line};
        }
    });
    for_each_note(contract::note_name, contract::declarations_note_type, [this](const std::byte* content) {
        const auto* table =
            reinterpret_cast<const contract::Table*>(content + *reinterpret_cast<const std::int32_t*>(content));
        for (const auto& variable : std::span(reinterpret_cast<const contract::Variable*>(table + 1), table->variables))
            names_.insert(variable.name);
    });
    // Instrumented assembly moves the stack pointer unknown to the unwinder.
    for_each_note(contract::note_name, contract::function_note_type,
                  [this](const std::byte* /*content*/) { can_unwind_ = false; });
}

Places::Backtrace Places::backtrace(const void* stack_top) const {
    struct Walk {
        Extent outer_frames;
        Backtrace found{};
        std::size_t count = 0;
    };
    constexpr std::size_t largest_stack = std::size_t{1} << 30;
    Walk walk{Extent::of(stack_top, largest_stack)};
    const auto step = [](_Unwind_Context* frame, void* closure) {
        Walk& so_far = *static_cast<Walk*>(closure);
        if (so_far.outer_frames.contains(_Unwind_GetCFA(frame))) return _URC_END_OF_STACK;
        so_far.found.at(so_far.count++) = _Unwind_GetIP(frame);
        return so_far.count == so_far.found.size() ? _URC_END_OF_STACK : _URC_NO_REASON;
    };
    if (can_unwind_ && !calls_.empty()) _Unwind_Backtrace(step, &walk);
    return walk.found;
}

std::string Places::innermost_in(const Backtrace& backtrace) const {
    for (const Address address : backtrace) {
        if (const auto found = calls_.find(address); found != calls_.end())
            return std::string(found->second.file) + ':' + std::to_string(found->second.number);
    }
    return "";
}

Places::Declaration Places::declaration_of(const char* name) const {
    if (!names_.contains(name)) return {};
    const char* place = name + std::strlen(name) + 1;
    return {place, place + std::strlen(place) + 1};
}

}  // namespace tidemark::kernel
