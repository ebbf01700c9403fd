#include "kernel/globals/sharing.h"

#include <sys/mman.h>
#include <unistd.h>

#include "common/process_local.h"
#include "kernel/core/executor.h"
#include "kernel/state/allocation.h"
#include "kernel/state/region.h"

namespace tidemark::kernel {
namespace {

using Status = Published::Status;

// By the address of the name, because two static variables can have the same.
TIDEMARK_PROCESS_LOCAL std::map<const char*, VariableCost>* costs = nullptr;

VariableCost& cost_of(const char* name) {
    if (costs == nullptr) costs = new std::map<const char*, VariableCost>;
    return (*costs)[name];
}

bool is_mapped(Extent bytes) {
    const auto page = static_cast<Address>(getpagesize());
    const Address first = bytes.begin / page * page;
    return msync(bytes_at(first), bytes.end - first, MS_ASYNC) == 0;
}

}  // namespace

std::vector<VariableCost> take_costliest_variables() {
    constexpr std::size_t most = 10;
    const std::unique_ptr<std::map<const char*, VariableCost>> taken(std::exchange(costs, nullptr));
    if (!taken) return {};
    std::vector<VariableCost> list;
    for (const auto& [name, cost] : *taken) list.push_back({name, cost.rollbacks, cost.runs_alone});
    std::ranges::stable_sort(list, std::greater{},
                             [](const VariableCost& cost) { return std::pair(cost.rollbacks, cost.runs_alone); });
    list.resize(std::min(list.size(), most));
    return list;
}

// An event that changes shared memory alone costs a pause, and a checkpoint of every LP.
Sharing::Sharing(const World& world, Reach reach, std::function<std::uint64_t()> events_alone)
    : reach_(reach),
      events_alone_(std::move(events_alone)),
      memory_(20'000 + std::uint64_t{8} * world.lps),
      published_(world) {
    current_ = this;
    resume();
}

Sharing::~Sharing() {
    leave_thread();
    current_ = nullptr;
}

void Sharing::resume() {
    take_thread(this);
    show_changes();
}

void Sharing::show_changes() {
    cursor_ = Chart::Cursor(chart_);
    set_watched(watched(), sieve());
    set_own(published_.clear_part());
}

// Versions are dear, and what was written early in a run, as a running maximum is, may be only read by now. The
// intervals double, so that learning it all again costs next to nothing.
void Sharing::review_chart() {
    if (now() < next_review_) return;
    next_review_ = 2 * now_;
    if (!chart_.has_versions()) return;
    chart_ = Chart(memory_);
    changed_ = true;
}

bool Sharing::prepare() {
    review_chart();
    for (const auto& [begin, end] : std::exchange(suspects_, {})) {
        if (is_mapped({begin, end})) look_for_roots({begin, end});
    }
    // Only the first turn gives other ranks a copy of every LP's heap.
    published_.follow_roots(std::exchange(prepared_, true) && reach_ == Reach::ranks ? Status::owned
                                                                                     : Status::constant);
    show_changes();
    return std::exchange(changed_, false);
}

void Sharing::settle(std::span<Ledger* const> ledgers, std::uint64_t events_speculated) {
    events_speculated_ = events_speculated;
    Ledger::apply(ledgers);
    for (Ledger* ledger : ledgers) {
        for (const auto& [name, rollbacks] : ledger->rollbacks()) cost_of(name).rollbacks += rollbacks;
        ledger->clear();
    }
    changed_ |= published_.has_shared();  // Their LPs' checkpoints hold the old bytes.
}

std::uint64_t Sharing::now() {
    const std::uint64_t count = events_speculated_ + events_alone_();
    if (std::exchange(now_, count) != count) {
        forget_lent();
        blamed_.clear();
    }
    return count;
}

// What initialisation or a static's constructor builds is expected to stay as it is.
bool Sharing::is_learning() const {
    return reach_ != Reach::one_thread && Executor::current().in_event() && !building_static();
}

void Sharing::blame(const char* name) {
    if (name == nullptr || !is_learning() || std::ranges::find(blamed_, name) != blamed_.end()) return;
    blamed_.push_back(name);
    ++cost_of(name).runs_alone;
}

const Area* Sharing::thread_local_at(Address address) const {
    const auto found =
        std::ranges::find_if(thread_locals_used_, [&](const Area& area) { return area.extent.contains(address); });
    return found == thread_locals_used_.end() ? nullptr : &*found;
}

// From now on it is shared memory, though only events that run alone get at it.
void Sharing::use_thread_local(Extent bytes, const char* name) {
    if (name == nullptr) return;
    const LibraryScope scope;
    if (!bytes.empty() && thread_local_at(bytes.begin) == nullptr) thread_locals_used_.push_back({bytes, name});
    now();
    blame(thread_local_at(bytes.begin) != nullptr ? thread_local_at(bytes.begin)->name : name);
}

Area Sharing::area_at(Address address) {
    if (const Area* variable = thread_local_at(address); variable != nullptr) return *variable;
    if (const Area* variable = symbols_.variable_at(address); variable != nullptr) return *variable;
    if (Region::contains(bytes_at(address))) {
        if (const auto* block = published_.place_of(address, hint_).block; block != nullptr) return block->area;
    }
    constexpr Address size = Address{16} << 10;
    return {{address / size * size, address / size * size + size}, "(memory that is no global variable)"};
}

// Returns whether it is shared memory.
bool Sharing::touch(Address address, contract::Use use) {
    if (Region::contains(bytes_at(address))) {
        const Published::Block* block = published_.place_of(address, hint_).block;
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

bool Sharing::touch_published(const Published::Block& block, contract::Use use) {
    const bool mine = block.owner == Executor::current().self();
    const bool writes = use == contract::Use::writes;
    if (block.status == Status::owned ? mine : !writes) return block.status == Status::shared;
    now();
    changed_ = true;  // Even a read may lead on to blocks that are not published.
    if (block.status == Status::shared) return true;
    blame(block.area.name);
    if (reach_ == Reach::ranks) {  // The other ranks' copies are now out of date.
        if (block.status == Status::constant) published_.set_kin_owned(block);
    } else if (block.status == Status::constant && mine) {
        published_.set_kin_owned(block);
    } else if (writes || is_learning()) {
        published_.set_status(block, Status::shared);
    }
    show_changes();
    return block.status == Status::shared;
}

void Sharing::note_read(Extent bytes) {
    if (!touch(bytes.begin, contract::Use::reads) || !is_learning()) return;
    const char* name = chart_.note_read(bytes, now());
    if (name == nullptr) return;
    blame(name);
    changed_ = true;  // A range may be frozen again, and a replay would then make its writes.
    show_changes();
}

void Sharing::learn_write(Extent bytes, Operation operation) {
    if (!is_learning()) return;
    const char* name = chart_.note_write(bytes, operation, now(), [&] { return area_at(bytes.begin); });
    if (name == nullptr) return;
    blame(name);
    show_changes();
}

// The short way, for when one thread runs many events.
bool Sharing::is_foreseen(Extent bytes, Operation operation) {
    if (Region::contains(bytes_at(bytes.begin))) return false;
    if (reach_ == Reach::one_thread) return true;
    const Chart::Range* range = cursor_.holding(bytes);
    if (range == nullptr || !range->recurs || !range->allows(bytes, operation)) return false;
    changed_ |= operation == Operation::set;  // No replay reads these bytes, but a pointer there publishes a block.
    return true;
}

void Sharing::look_for_roots(Extent bytes) {
    for (Address at = bytes.begin; at + word_size <= bytes.end; at = word_of(at) + word_size) {
        void* pointer = nullptr;
        std::memcpy(&pointer, bytes_at(at), word_size);
        if (!Region::contains(pointer)) continue;
        const char* name = area_at(at).name;
        published_.add_root(address_of(pointer), name);
        if (Executor::running() != nullptr) blame(name);
    }
}

const void* Sharing::read(const void* address, std::size_t size) {
    const Extent bytes = Extent::of(address, size);
    if (!Region::contains(address)) {
        const Chart::Range* range = cursor_.holding(bytes);
        if (range != nullptr ? range->treatment == Treatment::versioned : cursor_.is_frozen(bytes)) return address;
    }
    const LibraryScope scope;
    note_read(bytes);
    return address;
}

const void* Sharing::read_text(const char* text, std::size_t limit) {
    return read(text, std::min(strnlen(text, limit) + 1, limit));
}

void* Sharing::write(void* address, std::size_t size, contract::Write extent) {
    Extent bytes = Extent::of(address, size);
    if (size == contract::unknown_size) {
        const Area* variable = symbols_.variable_at(bytes.begin);
        if (variable == nullptr) return pass(nullptr, address, size, contract::Use::writes), address;
        bytes.end = variable->extent.end;
    }
    if (extent == contract::Write::part) read(address, bytes.size());
    if (!is_foreseen(bytes, Operation::set)) {
        const LibraryScope scope;
        if (!touch(bytes.begin, contract::Use::writes)) return address;
        store_is_news_ = true;
        if (bytes.size() <= word_size) std::memcpy(&overwritten_, address, bytes.size());
    }
    storing_ = bytes;
    return address;
}

// A library that writes both shared memory and an LP's may link them, as it links a node into a std::map.
void* Sharing::written(void* result) {
    const LibraryScope scope;
    const Extent stored = std::exchange(storing_, {});
    if (std::exchange(store_is_news_, false)) {
        const bool changed_nothing = stored.size() <= word_size && cursor_.is_frozen(stored) &&
                                     std::memcmp(&overwritten_, bytes_at(stored.begin), stored.size()) == 0;
        if (!changed_nothing) learn_write(stored, Operation::set);
    }
    look_for_roots(stored);
    if (const char* name = std::exchange(library_writes_, nullptr); name != nullptr) {
        for (const Address pointer : passed_) published_.add_root(pointer, name);
    }
    passed_.clear();
    return result;
}

void Sharing::update(Address address, std::uint64_t operand, std::uint8_t size, Operation operation) {
    const Change change{address, operand, size, operation};
    change.apply();
    if (is_foreseen(change.extent(), change.operation)) return;
    const LibraryScope scope;
    if (touch(change.address, contract::Use::writes)) learn_write(change.extent(), change.operation);
}

void Sharing::pass(const void* callee, const void* address, std::size_t size, contract::Use use) {
    constexpr std::size_t usual_look = 32;
    constexpr std::size_t longest_look = 256;
    if (symbols_.is_instrumented(callee)) return;
    const LibraryScope scope;
    const Address begin = address_of(address);
    if (use == contract::Use::writes && !Region::contains(address) && symbols_.is_read_only(begin)) return;
    if (use == contract::Use::walks_tree) size = sizeof(std::_Rb_tree_node_base);
    if (!touch(begin, use)) {
        if (use == contract::Use::writes && Region::contains(address)) passed_.push_back(begin);
    } else if (use == contract::Use::writes) {
        blame(library_writes_ = area_at(begin).name);
        suspects_.emplace(begin, begin + (size == contract::unknown_size ? usual_look : std::min(size, longest_look)));
    } else if (const Chart::Range* range = chart_.first_in(Extent::of(address, size).within(area_at(begin).extent))) {
        blame(range->name);
    }
}

void Sharing::releasing(const void* block) {
    const auto* found = Region::contains(block) ? published_.place_of(address_of(block), hint_).block : nullptr;
    if (found == nullptr) return;
    changed_ |= found->status != Status::owned;
    // A block that stays where it is, as `realloc` may leave it, is published again when its address is stored.
    published_.set_status(*found, Status::freed);
}

bool Sharing::release_foreign(void* block) {
    if (!published_.has_roots() && suspects_.empty()) return false;
    const LibraryScope scope;
    published_.release(block);
    return changed_ = true;
}

void Sharing::lend(Extent bytes) {
    now();
    add_lent(bytes);
}

}  // namespace tidemark::kernel
