#include "kernel/globals/action_accessor.h"

#include <malloc.h>

#include "kernel/execution/shared_streams.h"
#include "kernel/execution/unrepeatable.h"
#include "kernel/memory/region.h"
#include "plugin/assembly/contract.h"

namespace tidemark::kernel {
namespace {

constexpr char lps_memory[] = "an action that uses an LP's memory";

constinit thread_local ExtentSet* allocated_by_actions = nullptr;

// With the C library's tag, so that neighbours become one range.
Extent extent_of_block(const void* block) {
    return {address_of(block) - word_size, address_of(block) + malloc_usable_size(const_cast<void*>(block))};
}

bool holds_stream(Extent bytes) { return overlaps_shared_stream_format({bytes_at(bytes.begin), bytes.size()}); }

}  // namespace

ActionAccessor::ActionAccessor(SharedMemory& shared, ActionExecutor& executor) : shared_(shared), executor_(executor) {
    shared_.for_actions_ = this;
}

ActionAccessor::~ActionAccessor() { shared_.for_actions_ = nullptr; }

void ActionAccessor::begin_actions() {
    const LibraryScope library;
    take_thread(&shared_);
    if (std::exchange(library_changes_, shared_.library_changes()) != shared_.library_changes()) {
        callees_.forget();
        footprint_.forget();
    }
    allocated_by_actions = &shared_.allocated_by_actions_;
    on_shared_block = [](void* block, std::size_t /*size*/) {
        const LibraryScope scope;
        allocated_by_actions->add(extent_of_block(block));
    };
    tidemark_shared_stores.room = 0;
    set_windows();
}

void ActionAccessor::next_action(Extent data) {
    forget_lent();
    add_lent(data);
}

void ActionAccessor::set_windows() {
    set_watched(shared_.watched().joined({Region::begin(), Region::end()}), LoadFilter::passing_nothing());
    set_own({});
}

// Empty unless actions own it.
Extent ActionAccessor::owned_around(Address address) const {
    const Extent byte{address, address + 1};
    const WriteMap::Range* range = shared_.write_map().first_in(byte);
    if (range != nullptr) return range->treatment == Treatment::reserved ? range->extent : Extent{};
    return shared_.allocated_by_actions_.first_in(byte);
}

bool ActionAccessor::stop(const char* reason) {
    executor_.require_alone(reason);
    set_windows();
    return true;
}

bool ActionAccessor::before_read(Extent bytes) {
    if (Region::contains(bytes_at(bytes.begin))) {
        const PublishedBlocks::Block* block = shared_.published().place_of(bytes.begin, hint_).block;
        return (block == nullptr || block->status != PublishedBlocks::Status::constant) && stop(lps_memory);
    }
    if (is_private(bytes.begin) || shared_.write_map().first_written_in(bytes) == nullptr) return false;
    return stop("an action that reads what events write");
}

// While it runs alone it may have come by a pointer into an LP, so every store is shown.
bool ActionAccessor::before_write(Extent bytes) {
    if (Region::contains(bytes_at(bytes.begin))) {
        stop(lps_memory);
        const LibraryScope scope;
        shared_.allocated_by_actions_.clear();
        shared_.use_anywhere(contract::Use::writes);
        return true;
    }
    if (is_private(bytes.begin) && !is_thread_local(bytes.begin)) return false;
    if (const Extent owned = owned_around(bytes.begin); bytes.end <= owned.end) {
        if (!executor_.is_alone()) set_own(owned);
        return executor_.is_alone();
    }
    stop("an action that writes memory which events may use");
    reserve(bytes);
    return true;
}

// It takes the whole variable or area, and doubles a neighbour, so that a table is learnt in few steps. Where that has
// taken bytes that handlers use, it takes less.
void ActionAccessor::reserve(Extent bytes) {
    constexpr std::size_t near = 1024;
    const LibraryScope scope;
    WriteMap& write_map = shared_.write_map_;
    const Area area = shared_.area_at(bytes.begin);
    const WriteMap::Range* other =
        area.is_static ? nullptr : write_map.first_in({bytes.begin - near, bytes.end + near});
    const Extent joined =
        other != nullptr && other->treatment == Treatment::reserved ? bytes.joined(other->extent) : bytes;
    const Extent doubled{joined.begin, joined.end + (bytes.end == joined.end && !area.is_static ? joined.size() : 0)};
    const auto takes = [&](Extent wanted, bool is_needed) {
        return (is_needed || shared_.used_by_handlers_.first_in(wanted).empty()) && !holds_stream(wanted) &&
               write_map.reserve(wanted, area.name);
    };
    const bool is_reserved = takes(doubled.joined(area.extent), false) || takes(doubled, false) ||
                             takes(joined, false) || takes(bytes, true);
    if (!is_reserved) shared_.allocated_by_actions_.clear();  // It may store the address of one there.
    shared_.use_anywhere(contract::Use::writes);
    shared_.show_changes();
    set_windows();
}

const void* ActionAccessor::read(const void* address, std::size_t size) {
    if (before_read(Extent::of(address, size))) show([&] { return shared_.read(address, size); });
    return address;
}

const void* ActionAccessor::read_text(const char* text, std::size_t limit) {
    read(text, 1);
    return read(text, std::min(strnlen(text, limit) + 1, limit));
}

void* ActionAccessor::write(void* address, std::size_t size, contract::Write extent) {
    const bool is_alone = size == contract::unknown_size
                              ? before_library_access({address_of(address), size, Footprint::Use::writes}, false)
                              : before_write(Extent::of(address, size));
    return is_alone ? show([&] { return shared_.write(address, size, extent); }) : address;
}

void* ActionAccessor::written(void* result) { return executor_.is_alone() ? shared_.written(result) : result; }

void ActionAccessor::update(Address address, std::uint64_t operand, std::uint8_t size, Operation operation) {
    const Change change{address, operand, size, operation};
    before_write(change.extent()) ? show([&] { shared_.update(address, operand, size, operation); }) : change.apply();
}

// A foreign library's handle has no size that the model knows. Its first byte stands for it.
bool ActionAccessor::before_library_access(const Footprint::Access& access, bool is_foreign) {
    constexpr std::size_t largest_array = std::size_t{1} << 30;
    if (access.begin < contract::short_access || shared_.symbols().is_read_only(access.begin)) return false;
    Extent bytes = Extent::of(bytes_at(access.begin), std::min(access.size, largest_array));
    const bool reads = access.use == Footprint::Use::reads;
    if (const Area* variable = shared_.symbols().variable_at(bytes.begin); variable != nullptr) {
        bytes = bytes.within(variable->extent);
    } else if (const Extent owned = shared_.allocated_by_actions_.first_in({bytes.begin, bytes.begin + 1});
               !owned.empty()) {
        bytes = bytes.within(owned);
    } else if (access.size == contract::unknown_size && (is_foreign || !reads)) {
        bytes.end = bytes.begin + 1;
        if (!is_foreign && !is_private(bytes.begin))
            stop("an action's library call that writes memory of unknown size");
    }
    return reads ? before_read(bytes) : before_write(bytes);
}

void ActionAccessor::pass(const void* callee, const void* address, std::size_t size, contract::Use use) {
    if (callee != nullptr && shared_.symbols().is_instrumented(callee)) return;
    if (callee != nullptr) stop("an action's library call that may write shared memory");
    const auto how = use == contract::Use::reads ? Footprint::Use::reads : Footprint::Use::writes;
    if (before_library_access({address_of(address), size, how}, false) || callee != nullptr)
        show([&] { shared_.pass(callee, address, size, use); });
}

// Whether its accesses are listed. A library other than the system's shares nothing with events but what it is given.
bool ActionAccessor::is_known_call(const Call& call, const Callee& callee) {
    const bool is_lock = std::string_view(call.place).starts_with("a call of pthread_mutex_");
    if (is_lock || (callee.kind == Callee::Kind::foreign && call.address != nullptr && !callee.in_system_library)) {
        for (const auto& [kind, address, size] : call.arguments) {
            using enum contract::Argument;
            const bool only_reads = kind == reads || kind == text || kind == reads_through || kind == const_string;
            if (kind == too_many || (kind == number && Region::contains(bytes_at(address)))) return false;
            if (is_pointer_to_data(kind))
                before_library_access({address, size, only_reads ? Footprint::Use::reads : Footprint::Use::writes},
                                      true);
        }
        return true;
    }
    const Footprint::Scope scope{.symbols = &shared_.symbols(),
                                 .heap = &executor_.state().heap,
                                 .stack = stack(),
                                 .lent = lent(),
                                 .payload = {},
                                 .shared_is_constant = false,
                                 .environment_is_constant = shared_.environment_is_constant(),
                                 .runs_alone = false,
                                 .may_pin_locales = false};
    if (const LibraryScope library; !callee.can_speculate() || !footprint_.find(call, callee, scope)) return false;
    for (const Footprint::Access& access : footprint_.accesses()) before_library_access(access, false);
    return true;
}

bool ActionAccessor::call(Call& call) {
    const Callee& callee = callees_.of(call, shared_.symbols());
    if (callee.kind == Callee::Kind::unchecked) return skip_calls_of(call.address), false;
    if (callee.source != contract::Source::none) note_unrepeatable(callee.source, call.place);
    if (!is_known_call(call, callee)) stop(call.place);
    return executor_.is_alone() && show([&] { return shared_.call(call); });
}

void ActionAccessor::store(StoreLog::Store store) {
    if (store.address == 0) return use_anywhere(contract::Use::writes);
    const std::size_t size = store.size == contract::masked_size ? contract::short_access : store.size;
    if (before_write(Extent::of(bytes_at(store.address), size))) show([&] { shared_.store(store); });
}

void ActionAccessor::read_store_log() {
    show([&] { shared_.read_store_log(); });
}

// Events that use one run alone, so only a pointer to it could make it theirs while they speculate.
void ActionAccessor::use_thread_local(Extent bytes, const char* name) {
    if (name != nullptr && (bytes.empty() ? stop("an action's thread-local variable") : before_write(bytes)))
        show([&] { shared_.use_thread_local(bytes, name); });
}

void ActionAccessor::use_anywhere(contract::Use use) {
    stop("an action's vector instruction that may reach shared memory");
    shared_.use_anywhere(use);
}

void ActionAccessor::releasing(const void* block) {
    if (Region::contains(block)) return stop(lps_memory), show([&] { shared_.releasing(block); });
    const Extent whole = extent_of_block(block);
    if (shared_.allocated_by_actions_.first_in({address_of(block), address_of(block) + 1}).empty()) {
        stop("an action that frees memory which events may use");
        const LibraryScope scope;
        shared_.write_map_.unreserve(whole);
        shared_.use_anywhere(contract::Use::writes);
        shared_.show_changes();
    }
    const LibraryScope scope;
    shared_.allocated_by_actions_.remove(whole);
    set_windows();
}

}  // namespace tidemark::kernel
