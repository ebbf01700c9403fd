// The part of SharedMemory that follows the library calls of a handler that runs alone.
#include <tidemark/output.h>

#include "kernel/diagnosis/causes.h"
#include "kernel/execution/executor.h"
#include "kernel/execution/library_allocation.h"
#include "kernel/execution/unrepeatable.h"
#include "kernel/globals/shared_memory.h"
#include "kernel/memory/region.h"
#include "kernel/program/loaded_objects.h"

namespace tidemark::kernel {
namespace {

bool is_lps_or_stack(Address address, contract::Window stack) {
    return Region::contains(bytes_at(address)) || stack.contains(address);
}

// Of a safe function: whether the arguments alone show that it stores no pointer in shared memory.
bool shares_no_pointer(const Call& call, contract::Window stack) {
    return std::ranges::all_of(call.arguments, [&](const Call::Argument& argument) {
        using enum contract::Argument;
        switch (argument.kind) {
            case ignored:
            case number:
            case file:
            case reads:
            case reads_through:
            case text:
            case first_word:
            case const_string: return true;
            case writes:
            case modifies:
            case string: return is_lps_or_stack(argument.address, stack);
            default: return false;
        }
    });
}

}  // namespace

void SharedMemory::note_library_access(const Footprint::Access& access) {
    constexpr std::size_t usual_look = 32;
    constexpr std::size_t longest_look = std::size_t{64} << 10;
    const auto [begin, size, use] = access;
    if (tidemark_shared_windows.own.contains(begin) || (stack().contains(begin) && thread_locals_used_.empty())) return;
    if (!owners_.empty() && write_map_.first_in({begin, begin + 1}) != nullptr) {
        published_.note_exchange();  // It may copy a pointer out of another LP's adopted words.
        changed_ = true;
    }
    if (write_map_.has_reserved()) take_from_actions(Extent::of(bytes_at(begin), size).within(area_at(begin).extent));
    if (use == Footprint::Use::reads) {
        if (!touch(begin, contract::Use::reads)) return;
        const WriteMap::Range* range =
            write_map_.first_in(Extent::of(bytes_at(begin), size).within(area_at(begin).extent));
        return blame(range != nullptr ? range->name : nullptr);
    }
    if (symbols_.is_read_only(begin) || !touch(begin, contract::Use::writes)) return;
    const Area area = area_at(begin);
    blame(area.name);
    if (use != Footprint::Use::links) return;
    const std::size_t look = size != contract::unknown_size ? size : area.is_static ? area.extent.size() : usual_look;
    const Extent suspect = Extent::of(bytes_at(begin), std::min(look, longest_look));
    const auto known = std::ranges::find(suspects_, begin, &Extent::begin);
    known == suspects_.end() ? suspects_.push_back(suspect) : static_cast<void>(*known = known->joined(suspect));
}

void SharedMemory::pass(const void* callee, const void* address, std::size_t size, contract::Use use) {
    if (symbols_.is_instrumented(callee)) return;
    const LibraryScope scope;
    if (remote_ != nullptr && Region::contains(address)) remote_->fetch_from(address_of(address));
    note_library_access(
        {address_of(address), size, use == contract::Use::reads ? Footprint::Use::reads : Footprint::Use::links});
}

bool SharedMemory::call(Call& call) {
    const Callee& callee = callees_.of(call, symbols_);
    if (callee.kind == Callee::Kind::unchecked) return skip_calls_of(call.address), false;
    if (tidemark_shared_stores.count != 0) read_store_log();
    if (callee.source != contract::Source::none) note_unrepeatable(callee.source, call.place);
    if (!callee.can_speculate()) tidemark_irrevocable(call.place);
    const bool only_pointers = pointer_watch.is_on && remote_ == nullptr && thread_locals_used_.empty();
    if (only_pointers && callee.kind == Callee::Kind::safe && callee.row == nullptr && shares_no_pointer(call, stack()))
        return false;
    const LibraryScope scope;
    const bool is_foreign = callee.kind == Callee::Kind::foreign || !find_footprint(call, callee);
    if (is_foreign || !callee.can_speculate()) Causes::note_reason(call.place);
    if (remote_ != nullptr && (is_foreign || !callee.can_speculate())) fetch_arguments(call);
    if (remote_ != nullptr && is_foreign) fetch_for_foreign(call);
    if (is_foreign) return before_foreign_call(call), true;
    for (const Footprint::Access& access : footprint_.accesses()) {
        if (!only_pointers || (access.use == Footprint::Use::links && !is_lps_or_stack(access.begin, stack())))
            note_library_access(access);
    }
    return false;
}

bool SharedMemory::find_footprint(const Call& call, const Callee& callee) {
    return footprint_.find(call, callee,
                           {.symbols = &symbols_,
                            .heap = &Executor::current().state().heap,
                            .stack = stack(),
                            .lent = lent(),
                            .payload = {},
                            .shared_is_constant = true,
                            .environment_is_constant = true,
                            .runs_alone = true,
                            .may_pin_locales = now() == first_after_phase_ || !Executor::current().in_event()});
}

// It may change anything that it has ever been given, and pass that on to another LP.
void SharedMemory::before_foreign_call(const Call& call) {
    constexpr std::size_t usual_look = 64;
    changed_ = true;
    if (!suspects_.empty()) look_at_suspects();
    follow_libraries();
    const auto give = [&](Address pointer, bool deep) {
        if (!Region::contains(bytes_at(pointer))) return;
        if (!exposed_) return published_.add_escape(pointer, call.place, deep);
        exposed_->guard(pointer, call.place);
        if (deep) exposed_->guard(Executor::current().self());
        note_first_root();
    };
    for (const auto& [kind, address, size] : call.arguments) {
        give(address, !is_flat(kind));
        if (is_flat(kind) || kind == contract::Argument::number || !stack().contains(address)) continue;
        const Address end = address + std::min(size != contract::unknown_size ? size : usual_look,
                                               stack().begin + stack().size - address);
        for (Address at = word_of(address); at + word_size <= end; at += word_size) give(word_at(at), true);
    }
    published_.note_exchange();
}

void SharedMemory::review_environment() {
    environment_is_constant_ = true;
    for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
        if (Region::contains(*entry) || write_map_.first_in(Extent::of(*entry, std::strlen(*entry) + 1)) != nullptr)
            environment_is_constant_ = false;
    }
}

void SharedMemory::follow_libraries() {
    const std::uint64_t changes = kernel::library_changes();
    if (std::exchange(library_changes_, changes) == changes) return;
    route_library_allocation(symbols_.declarations());
    callees_.forget();
    footprint_.forget();
}

}  // namespace tidemark::kernel
