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
    const Callee callee = callees_.of(call, symbols_);
    if (callee.kind == Callee::Kind::unchecked) return skip_calls_of(call.address), false;
    read_store_log();
    if (callee.source != contract::Source::none) note_unrepeatable(callee.source, call.place);
    if (!callee.can_speculate()) tidemark_irrevocable(call.place);
    const LibraryScope scope;
    const Footprint::Scope known{.symbols = &symbols_,
                                 .heap = &Executor::current().state().heap,
                                 .stack = stack(),
                                 .lent = lent(),
                                 .payload = {},
                                 .shared_is_constant = true,
                                 .environment_is_constant = true,
                                 .runs_alone = true,
                                 .may_pin_locales = now() == first_after_phase_ || !Executor::current().in_event()};
    const bool is_foreign = callee.kind == Callee::Kind::foreign || !footprint_.find(call, callee, known);
    if (is_foreign || !callee.can_speculate()) Causes::note_reason(call.place);
    if (remote_ != nullptr && (is_foreign || !callee.can_speculate())) fetch_arguments(call);
    if (remote_ != nullptr && is_foreign) fetch_for_foreign(call);
    if (is_foreign) return before_foreign_call(call), true;
    for (const Footprint::Access& access : footprint_.accesses()) note_library_access(access);
    return false;
}

// A function that may speculate reaches the system only through stdio, which shows its bytes by itself.
void SharedMemory::fetch_arguments(const Call& call) {
    for (const Call::Argument& argument : call.arguments) {
        if (Region::contains(bytes_at(argument.address))) remote_->fetch_from(argument.address);
    }
}

// It can find the LP's heap only through an argument, or by a pointer that it has kept.
void SharedMemory::fetch_for_foreign(const Call& call) {
    bool may_reach_heap = published_.has_roots();
    for (const auto& [kind, address, size] : call.arguments) {
        may_reach_heap |= kind == contract::Argument::too_many ||
                          (!is_flat(kind) && (Region::contains(bytes_at(address)) || stack().contains(address)));
    }
    if (may_reach_heap) remote_->fetch_all_of(Executor::current().state().heap);
    pin_if_kept(call);
}

// The C library later gives the system what these are given, in a call that does not name it.
void SharedMemory::pin_if_kept(const Call& call) {
    constexpr std::array<std::string_view, 4> keepers{"setvbuf", "setbuf", "setbuffer", "putenv"};
    if (call.symbol == nullptr || std::ranges::count(keepers, call.symbol) == 0) return;
    for (const Call::Argument& argument : call.arguments) {
        if (Region::contains(bytes_at(argument.address))) remote_->pin_from(argument.address);
    }
}

// It may change anything that it has ever been given, and pass that on to another LP.
void SharedMemory::before_foreign_call(const Call& call) {
    constexpr std::size_t usual_look = 64;
    changed_ = true;
    look_at_suspects();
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

// The memory copy cannot keep a locale up to date that lies in an LP's heap.
bool SharedMemory::can_speculate() const { return reach_ != Reach::ranks || !Footprint::is_any_common_locale_an_lps(); }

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
