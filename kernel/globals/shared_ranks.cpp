// The part of SharedMemory that only a run on several ranks needs.
#include "kernel/execution/allocation.h"
#include "kernel/execution/executor.h"
#include "kernel/globals/shared_memory.h"
#include "kernel/memory/main_heap.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {

// What threads have learnt of blocks is of no use to ranks, so any of them may be within reach.
void SharedMemory::go_on_with(RemoteHeaps* remote) {
    remote_ = remote;
    const Reach reach = remote != nullptr ? Reach::ranks : Reach::threads;
    if (std::exchange(reach_, reach) == reach) {
        if (exposed_) exposed_.emplace(*remote, ExposedHeaps(std::move(*exposed_)));
        return;
    }
    remote != nullptr ? static_cast<void>(exposed_.emplace(*remote)) : exposed_.reset();
    if (exposed_ && published_.has_roots()) exposed_->guard_all();
    published_.assign({});
    write_map_ = WriteMap(memory_, may_adopt_ && reach == Reach::threads);
    owners_ = WordOwners();
    allocated_by_actions_.clear();
    changed_ = true;
    show_changes();
}

void SharedMemory::begin_handler(const Heap& heap) {
    if (watches_all_heaps()) set_own({});
    if (is_unchecked()) remote_->fetch_all_of(heap);
}

// What actions have reserved must stay in view in a round, because events follow it.
bool SharedMemory::begin_pass(const Pass& pass) {
    if (pass.kind == Pass::Kind::round && write_map_.has_reserved()) return false;
    watch_all();
    if (pass.kind != last_pass_) other_writes_ = {WriteMap(memory_), false};
    last_pass_ = pass.kind;
    swap_writes();
    return !is_unchecked() && (sees_all_stores_ || pass.kind == Pass::Kind::initialisation);
}

void SharedMemory::end_pass() {
    if (is_in_pass_) swap_writes();
}

void SharedMemory::swap_writes() {
    std::swap(write_map_, other_writes_.write_map);
    std::swap(events_write_, other_writes_.events_write);
    is_in_pass_ = !is_in_pass_;
    allocated_by_actions_.clear();
    show_changes();
}

void SharedMemory::touch_exposed(Address address, contract::Use use) {
    if (!watches_all_heaps()) return;
    Executor& executor = Executor::current();
    const EngineArithmetic arithmetic;
    const PrivateAllocation scope;
    const bool may_learn = !is_in_pass_ || last_pass_ != Pass::Kind::finalisation;
    const auto [own, refused] =
        exposed_->note_access(address, use == contract::Use::writes, executor.self(), executor.state().heap, may_learn);
    if (!own.empty() && !executor.in_action()) set_own(own);
    if (refused == nullptr) return;
    now();
    changed_ = true;
    blame(refused);
    note_first_root();  // Its block may now have copies, so no store to it may go unseen.
}

void SharedMemory::note_first_root() {
    if (published_.has_roots()) return;
    published_.note_hidden_roots();
    show_changes();
}

// The memory copy leaves out what the model has mapped for itself.
bool SharedMemory::is_on_every_rank(Address address) const {
    const bool is_mains_stack = address >= stack().begin && address < Region::begin();
    return reach_ != Reach::ranks || is_mains_stack || Region::contains(bytes_at(address)) ||
           !symbols_.segment_at(address).empty() || MainHeap::loaded->used().contains(address);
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

// The memory copy cannot keep a locale up to date that lies in an LP's heap.
bool SharedMemory::can_speculate() const { return reach_ != Reach::ranks || !Footprint::is_any_common_locale_an_lps(); }

}  // namespace tidemark::kernel
