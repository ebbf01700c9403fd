#include "kernel/globals/shared_memory.h"

#include "kernel/diagnosis/causes.h"
#include "kernel/diagnosis/variable_costs.h"
#include "kernel/execution/allocation.h"
#include "kernel/execution/executor.h"
#include "kernel/execution/shared_streams.h"
#include "kernel/memory/region.h"
#include "plugin/assembly/contract.h"

// <tidemark/detail/unchecked.h> and the compiler drivers define it.
extern "C" [[gnu::weak]] char tidemark_unchecked;

namespace tidemark::kernel {
namespace {

using Status = PublishedBlocks::Status;

}  // namespace

// An event that changes shared memory alone costs a pause, and a checkpoint of every LP.
SharedMemory::SharedMemory(const World& world, Reach reach, std::function<std::uint64_t()> events_alone, bool may_adopt,
                           RemoteHeaps* remote)
    : reach_(reach),
      remote_(remote),
      events_alone_(std::move(events_alone)),
      memory_(20'000 + std::uint64_t{8} * world.lps),
      sees_all_stores_(!is_unchecked() && !symbols_.declarations().jumps()),
      may_adopt_(may_adopt && world.lps < WordOwners::most_lps),
      write_map_(memory_, may_adopt_ && reach == Reach::threads),
      published_(world) {
    if (remote != nullptr) exposed_.emplace(*remote);
    current_ = this;
    carried_pointers = CarriedPointers::none;
    follow_libraries();
    adopt_outside_state(world.model);
    resume();
}

SharedMemory::~SharedMemory() {
    leave_thread();
    has_published_ |= may_lead_to_lps();
    current_ = nullptr;
    carried_pointers = CarriedPointers::not_sought;
    Heap::set_least_growth(0);
}

bool SharedMemory::is_unchecked() { return &tidemark_unchecked != nullptr; }

void SharedMemory::resume() {
    take_thread(this);
    show_changes();
}

// In a long run of events alone they count as a part of their events.
void SharedMemory::begin_actions() {
    watches_actions_ = for_actions_ != nullptr && reach_ != Reach::one_thread && !ignores_reads_;
    if (watches_actions_) begin_actions_of(*for_actions_);
}

void SharedMemory::end_actions() {
    if (!std::exchange(watches_actions_, false)) return;
    end_actions_of(*for_actions_);
    resume();
}

// The handler may also find there the way to any block that actions have allocated.
void SharedMemory::take_from_actions(Extent bytes) {
    const Executor* executor = Executor::running();
    if (write_map_.first_reserved_in(bytes) == nullptr || (executor != nullptr && executor->in_action())) return;
    const LibraryScope scope;
    const Area area = area_at(bytes.begin);
    write_map_.unreserve(bytes.joined(area.extent));
    if (area.is_static) ++cost_of(area.name).runs_alone;
    used_by_handlers_.add(bytes);
    allocated_by_actions_.clear();
    changed_ = true;
    show_changes();
}

// On ranks no heap is searched afterwards, so there every store to another LP's must be seen.
void SharedMemory::watch_only_pointers() {
    ignores_reads_ = true;
    pointer_watch.is_on = reach_ != Reach::ranks || !published_.has_roots();
    // Ranks and saves keep each heap in the pages of its group, which the nursery's are not.
    if (reach_ != Reach::ranks && !Region::has_source()) running_nursery = nursery_.get();
    allocated_by_actions_.clear();
    show_changes();
}

// Makes up for what was not seen. An LP may have found a way to another's block, or written a published one.
void SharedMemory::watch_all() {
    if (!std::exchange(ignores_reads_, false)) return;
    running_nursery = nullptr;
    const PointerWatch watch = std::exchange(pointer_watch, {});
    Address mapped_page = 0;
    for (const Address place : std::exchange(pointer_places_, {})) look_for_roots_if_mapped(place, mapped_page);
    if (watch.is_on && exposed_ && published_.has_roots()) exposed_->guard_all();
    if (watch.is_on && !exposed_) published_.note_unseen_stores();
    if (!published_.owned_hull().empty()) published_.note_exchange();
    changed_ |= watch.is_on || published_.has_roots();
    show_changes();
}

bool SharedMemory::note_pointer_at(Address place) {
    const LibraryScope scope;
    now();
    if (is_private(place) && thread_local_at(place) == nullptr) return false;
    if (keeps_pointer_to_itself(place)) return false;
    if (reach_ != Reach::one_thread) pointer_places_.insert(place);
    published_.note_hidden_roots();
    return true;
}

// The memory may have been freed since.
void SharedMemory::look_for_roots_if_mapped(Address word, Address& mapped_page) {
    constexpr Address least_page = 4096;
    for (const Address end : {word, word + word_size - 1}) {
        if (end / least_page != mapped_page && !is_mapped(bytes_at(end))) return;
        mapped_page = end / least_page;
    }
    look_for_roots({word, word + word_size});
}

void SharedMemory::show_changes() {
    cursor_ = WriteMap::Cursor(write_map_);
    const Extent heaps = watches_all_heaps() ? Extent{Region::begin(), Region::end()} : Extent{};
    set_watched(ignores_reads_ ? Extent{} : watched().joined(heaps),
                heaps.empty() ? load_filter() : LoadFilter::passing_nothing());
    pointer_watch.unpublished = published_.clear_part();
    const contract::Window outside_heaps{Region::end(), Region::begin() - Region::end()};  // It wraps around.
    tidemark_shared_windows.harmless = pointer_watch.is_on ? outside_heaps : contract::Window{};
    set_own(pointer_watch.is_on ? Extent{Region::begin(), Region::end()} : published_.clear_part());
    if (watches_all_heaps()) set_own({});
}

// Versions are dear, and what was written early in a run, as a running maximum is, may be only read by now. The
// intervals double, so that learning it all again costs next to nothing.
void SharedMemory::review_write_map() {
    const bool is_due = now() >= next_review_;
    if (is_due) next_review_ = 2 * now_;
    // A stream may have been made in memory that was already on the write map.
    const auto is_mapped_as_written = [this](std::span<const std::byte> bytes) {
        return write_map_.first_in(Extent::of(bytes.data(), bytes.size())) != nullptr;
    };
    const auto holds_stream = [&] {
        return !write_map_.hull().empty() && std::ranges::any_of(shared_stream_formats(), is_mapped_as_written);
    };
    if (!(is_due && write_map_.has_versions()) && !holds_stream()) return;
    write_map_ = write_map_.with_only_adopted();
    if (holds_stream()) write_map_ = WriteMap(memory_);
    allocated_by_actions_.clear();
    changed_ = true;
}

bool SharedMemory::prepare() {
    watch_all();
    if (carried_pointers == CarriedPointers::some && !published_.guards_all()) {
        published_.guard_all();
        changed_ = true;  // An LP may have written another's heap unseen.
    }
    review_write_map();
    follow_adoptions();
    look_at_suspects();
    follow_libraries();
    review_environment();
    Footprint::pin_global_locale();
    FloatingPoint::guard_if_trapping();
    changed_ |= std::exchange(floating_point_, FloatingPoint::models()) != FloatingPoint::models();
    exposed_ ? published_.assign(exposed_->blocks()) : published_.follow_roots();
    show_changes();
    return is_in_pass_ ? changed_ : std::exchange(changed_, false);
}

void SharedMemory::settle(std::span<WriteLog* const> write_logs, std::uint64_t events_speculated) {
    events_speculated_ = events_speculated;
    first_after_phase_ = events_speculated + events_alone_() + 1;
    WriteLog::apply(write_logs);
    for (WriteLog* write_log : write_logs) {
        for (const auto& [name, rollbacks] : write_log->rollbacks()) {
            cost_of(name).rollbacks += rollbacks;
            Causes::note_rollbacks(name, rollbacks);
        }
        take_from_actions(
            write_log->refused());  // A worker's instrumentation may read what the main thread's does not.
        write_log->clear();
    }
    changed_ |= published_.has_shared();  // Their LPs' checkpoints hold the old bytes.
    changed_ |= is_in_pass_;
}

std::uint64_t SharedMemory::now() {
    const std::uint64_t count = events_speculated_ + events_alone_();
    if (std::exchange(now_, count) != count) {
        forget_lent();
        look_at_suspects();
        blamed_.clear();
    }
    return count;
}

// What initialisation or a static's constructor builds is expected to stay as it is. A pass has a write map of its
// own.
bool SharedMemory::is_learning() const {
    return reach_ != Reach::one_thread && (Executor::current().in_event() || is_in_pass_) && !building_static();
}

void SharedMemory::blame(const char* name) {
    if (name == nullptr || is_in_pass_ || !is_learning() || std::ranges::find(blamed_, name) != blamed_.end()) return;
    blamed_.push_back(name);
    Causes::note_variable(name);
    ++cost_of(name).runs_alone;
}

const Area* SharedMemory::thread_local_at(Address address) const {
    const auto found =
        std::ranges::find_if(thread_locals_used_, [&](const Area& area) { return area.extent.contains(address); });
    return found == thread_locals_used_.end() ? nullptr : &*found;
}

// From now on it is shared memory, though only events that run alone get at it.
void SharedMemory::use_thread_local(Extent bytes, const char* name) {
    if (name == nullptr) return;
    const LibraryScope scope;
    if (!bytes.empty() && thread_local_at(bytes.begin) == nullptr) thread_locals_used_.push_back({bytes, name});
    now();
    blame(thread_local_at(bytes.begin) != nullptr ? thread_local_at(bytes.begin)->name : name);
}

Area SharedMemory::area_at(Address address) {
    if (const Area* variable = thread_local_at(address); variable != nullptr) return *variable;
    if (const Area* variable = symbols_.variable_at(address); variable != nullptr) return *variable;
    if (Region::contains(bytes_at(address))) {
        if (const auto* block = published_.place_of(address, hint_).block; block != nullptr) return block->area;
    }
    constexpr Address size = Address{16} << 10;
    return {{address / size * size, address / size * size + size}, unnamed_memory};
}

// Returns whether it is shared memory.
bool SharedMemory::touch(Address address, contract::Use use) {
    if (Region::contains(bytes_at(address))) {
        if (exposed_) return touch_exposed(address, use), false;
        const PublishedBlocks::Block* block = published_.place_of(address, hint_).block;
        if (block == nullptr && watches_all_heaps()) touch_unpublished(address, use);
        return block != nullptr && touch_published(*block, use);
    }
    now();
    if (is_private(address) && thread_local_at(address) == nullptr) {
        changed_ |= use == contract::Use::writes && is_thread_local(address);  // A global may point to it.
        return false;
    }
    if (use == contract::Use::writes) {
        changed_ = true;
        events_write_ |= is_learning();
    }
    return true;
}

// Once it is published, a block that others only read no longer makes them run alone.
void SharedMemory::touch_unpublished(Address address, contract::Use use) {
    if (is_in_running_heap(bytes_at(address))) return;
    now();
    changed_ = true;
    blame(exchanged_block);
    if (use == contract::Use::reads && is_learning()) published_.add_root(address, exchanged_block);
}

// Without roots an LP has no way to a block of another's, and on ranks that way leaves the other's group guarded. Any
// other word is only a number.
bool SharedMemory::may_lead_to_unpublished(Address pointer) const {
    std::size_t hint = 0;
    const PublishedBlocks::Block* block = published_.place_of(pointer, hint).block;
    if (block != nullptr && (block->status == Status::constant || block->status == Status::shared)) return false;
    if (is_in_running_heap(bytes_at(pointer))) return true;
    return !exposed_ && may_lead_to_lps() && Extent::of(Region::used().data(), Region::used().size()).contains(pointer);
}

bool SharedMemory::touch_published(const PublishedBlocks::Block& block, contract::Use use) {
    const bool mine = block.owner == Executor::current().self();
    const bool writes = use == contract::Use::writes;
    if (block.status == Status::owned ? mine : !writes) return block.status == Status::shared;
    now();
    changed_ = true;  // Even a read may lead on to blocks that are not published.
    if (block.status == Status::owned) published_.note_exchange();
    if (block.status == Status::shared) return true;
    blame(block.area.name);
    // A carried pointer mostly leads into a state. Were that shared, nearly all of its LP's events would run alone.
    const bool stays_owned = published_.guards_all() && block.area.name == exchanged_block;
    if (block.status == Status::constant && (mine || stays_owned)) {
        published_.set_similar_owned(block);
    } else if (!stays_owned && (writes || is_learning())) {
        published_.set_status(block, Status::shared);
    }
    show_changes();
    return block.status == Status::shared;
}

void SharedMemory::add_root(Address pointer, const char* name) {
    if (!exposed_) return published_.add_root(pointer, name);
    const EngineArithmetic arithmetic;
    const bool is_own = Executor::running() != nullptr && Executor::current().state().heap.contains(bytes_at(pointer));
    exposed_->add_root(pointer, name, is_own);
    note_first_root();
}

void SharedMemory::note_read(Extent bytes) {
    take_from_actions(bytes);
    if (!touch(bytes.begin, contract::Use::reads) || !is_learning()) return;
    const char* name = write_map_.note_read(bytes, now());
    if (name == nullptr) return;
    blame(name);
    changed_ = true;  // A range may be frozen again, and a replay would then make its writes.
    show_changes();
}

void SharedMemory::learn_write(Extent bytes, Operation operation) {
    take_from_actions(bytes);
    if (!is_learning() || !is_on_every_rank(bytes.begin)) return;
    const auto holds_stream = [](Extent part) {
        return overlaps_shared_stream_format({bytes_at(part.begin), part.size()});
    };
    if (holds_stream(bytes)) return blame(area_at(bytes.begin).name);
    const char* name = write_map_.note_write(bytes, operation, now(), [&] {
        Area area = area_at(bytes.begin);
        if (holds_stream(area.extent) || write_map_.first_reserved_in(area.extent) != nullptr) area.extent = bytes;
        return area;
    });
    if (name == nullptr) return;
    blame(name);
    show_changes();
}

// The short way, for when one thread runs many events.
bool SharedMemory::is_foreseen(Extent bytes, Operation operation) {
    if (Region::contains(bytes_at(bytes.begin)) || !suspects_.empty()) return false;
    if (reach_ == Reach::one_thread) return true;
    const WriteMap::Range* range = cursor_.holding(bytes);
    if (range == nullptr || !range->recurs || !range->allows(bytes, operation)) return false;
    changed_ |= operation == Operation::set;  // No replay reads these bytes, but a pointer there publishes a block.
    return true;
}

void SharedMemory::look_for_roots(Extent bytes, bool is_adopted) {
    for (Address at = bytes.begin; at + word_size <= bytes.end; at = word_of(at) + word_size) {
        void* pointer = nullptr;
        std::memcpy(&pointer, bytes_at(at), word_size);
        if (!Region::contains(pointer) || (is_adopted && is_in_running_heap(pointer))) continue;
        const char* name = area_at(at).name;
        add_root(address_of(pointer), name);
        if (Executor::running() != nullptr) blame(name);
    }
}

// Before another event can take a pointer away again.
void SharedMemory::look_at_suspects() {
    const LibraryScope scope;
    for (const Extent suspect : suspects_) {
        if (const Extent segment = symbols_.segment_at(suspect.begin); !segment.empty()) {
            look_for_roots(suspect.within(segment));
        } else if (is_mapped(bytes_at(suspect.begin)) && is_mapped(bytes_at(suspect.end - 1))) {  // It may be freed.
            look_for_roots(suspect);
        }
    }
    suspects_.clear();
}

const void* SharedMemory::read(const void* address, std::size_t size) {
    const Extent bytes = Extent::of(address, size);
    if (!Region::contains(address)) {
        if (is_adopted_by_running_lp(bytes, false)) return address;
        const WriteMap::Range* range = cursor_.holding(bytes);
        if (range != nullptr ? range->treatment == Treatment::versioned : cursor_.is_frozen(bytes)) return address;
    }
    const LibraryScope scope;
    note_read(bytes);
    return address;
}

const void* SharedMemory::read_text(const char* text, std::size_t limit) {
    return read(text, std::min(strnlen(text, limit) + 1, limit));
}

void* SharedMemory::write(void* address, std::size_t size, contract::Write extent) {
    Extent bytes = Extent::of(address, size);
    if (size == contract::unknown_size) {
        const Area* variable = symbols_.variable_at(bytes.begin);
        if (variable == nullptr) return pass(nullptr, address, size, contract::Use::writes), address;
        bytes.end = variable->extent.end;
    }
    if (extent == contract::Write::part) read(address, bytes.size());
    store_is_adopted_ = is_adopted_by_running_lp(bytes, true);
    if (!store_is_adopted_ && !is_foreseen(bytes, Operation::set)) {
        const LibraryScope scope;
        if (!touch(bytes.begin, contract::Use::writes)) return address;
        store_is_news_ = true;
        if (bytes.size() <= word_size) std::memcpy(&overwritten_, address, bytes.size());
    }
    storing_ = bytes;
    return address;
}

void* SharedMemory::written(void* result) {
    if (storing_.empty()) return result;
    const LibraryScope scope;
    const Extent stored = std::exchange(storing_, {});
    if (std::exchange(store_is_news_, false)) {
        const bool changed_nothing = stored.size() <= word_size && cursor_.is_frozen(stored) &&
                                     std::memcmp(&overwritten_, bytes_at(stored.begin), stored.size()) == 0;
        if (!changed_nothing) learn_write(stored, Operation::set);
    }
    look_for_roots(stored, store_is_adopted_);
    return result;
}

void SharedMemory::update(Address address, std::uint64_t operand, std::uint8_t size, Operation operation) {
    const Change change{address, operand, size, operation};
    const bool is_adopted = is_adopted_by_running_lp(change.extent(), true, operation);
    change.apply();
    if (is_adopted || is_foreseen(change.extent(), change.operation)) return;
    const LibraryScope scope;
    if (touch(change.address, contract::Use::writes)) learn_write(change.extent(), change.operation);
}

// It is an update, so that the count is not learnt as something that events read.
bool SharedMemory::drop_reference(int* count) {
    if (*count <= 1) return false;
    tidemark_shared_update(count, sizeof *count, Operation::add, ~std::uint64_t{0});
    return true;
}

// Such as an instruction that makes a system call.
void SharedMemory::use_anywhere(contract::Use use) {
    changed_ |= use == contract::Use::writes;
    if (remote_ != nullptr && running_heap != nullptr) remote_->fetch_all_of(*running_heap);
}

void SharedMemory::store(StoreLog::Store store) {
    read_store_log();
    tidemark_shared_stores.stores.at(tidemark_shared_stores.count++) = store;
}

void SharedMemory::read_store_log() {
    const LibraryScope scope;
    StoreLog& log = tidemark_shared_stores;
    const std::span stores(log.stores.data(), std::exchange(log.count, 0));
    for (auto next = stores.begin(); next != stores.end();) {
        StoreLog::Store run = *next++;
        for (; next != stores.end() && next->address == run.address + run.size && run.size != 0 && next->size != 0;
             ++next)
            run.size += next->size;
        note_store(run);
    }
}

// It has been made by now. Nothing is learnt for the write map, because only the plugin can send a store to a copy.
void SharedMemory::note_store(StoreLog::Store store) {
    const auto [address, size] = store;
    if (address == 0) return use_anywhere(contract::Use::writes);
    if (size == contract::masked_size)
        return note_library_access({address, contract::short_access, Footprint::Use::links});
    if (!touch(address, contract::Use::writes)) return;
    take_from_actions({address, address + size});
    if (is_learning()) blame(area_at(address).name);
    look_for_roots({size < word_size ? word_of(address) : address, word_of(address + size + word_size - 1)});
}

void SharedMemory::releasing(const void* block) {
    read_store_log();
    if (exposed_) return static_cast<void>(changed_ |= exposed_->note_release(address_of(block)));
    const auto* found = Region::contains(block) ? published_.place_of(address_of(block), hint_).block : nullptr;
    if (found == nullptr) return;
    changed_ |= found->status != Status::owned;
    // A block that stays where it is, as `realloc` may leave it, is published again when its address is stored.
    published_.set_status(*found, Status::freed);
}

bool SharedMemory::release_foreign(void* block) {
    read_store_log();
    if (!may_lps_reach_others()) return false;
    const LibraryScope scope;
    Heap* heap = remote_ != nullptr ? remote_->heap_at(address_of(block)) : nullptr;
    if (heap != nullptr && heap->owns(block)) heap->release(block);
    if (remote_ == nullptr) published_.release(block);
    return changed_ = true;
}

void SharedMemory::lend(Extent bytes) {
    now();
    add_lent(bytes);
}

}  // namespace tidemark::kernel
