#include "kernel/globals/speculative_accessor.h"

#include "common/uninterrupted.h"
#include "kernel/execution/executor.h"
#include "kernel/execution/unrepeatable.h"
#include "kernel/globals/shared_memory.h"
#include "kernel/memory/region.h"
#include "plugin/assembly/contract.h"

namespace tidemark::kernel {
namespace {

using Status = PublishedBlocks::Status;

constexpr std::size_t largest_copy = std::size_t{64} << 10;
// Past this many words, an event costs more than a pause, and is all but sure to be rolled back.
constexpr std::size_t most_versions_read = 2048;
constexpr char unforeseen_write[] = "a write to shared memory";

// Null in a replay. That repeats a step which read no versions and whose changes are recorded, so it only drops them.
const Event* event_now() {
    const Executor::Attempt attempt = Executor::current().attempt();
    return attempt.is_replay ? nullptr : attempt.event;
}

void run_alone(const char* reason) {
    if (event_now() != nullptr) Executor::current().require_alone(reason);
}

// A bad pointer faults here, in the handler's name, and not when the change is made.
void probe(Extent bytes) {
    load_relaxed<std::uint8_t>(bytes.begin);
    load_relaxed<std::uint8_t>(bytes.end - 1);
}

// Visits each range that overlaps `bytes`, with the part that does.
template <class Visit>
void for_each_range(const WriteMap& write_map, Extent bytes, Visit&& visit) {
    for (const WriteMap::Range* range = nullptr; (range = write_map.first_in(bytes)) != nullptr;
         bytes.begin = range->extent.end)
        visit(*range, bytes.within(range->extent));
}

}  // namespace

void SpeculativeAccessor::begin_phase(Versions* versions, const void* stack_top) {
    shared_ = &SharedMemory::current();
    changes_.begin_phase(*shared_, versions);
    Heap::set_read_by_others(shared_->published().has_roots());
    take_thread(stack_top);
    cursor_ = WriteMap::Cursor(shared_->write_map());
    known_updates_ = {};
    owners_ = nullptr;
    references_dropped_.clear();
    if (std::exchange(library_changes_, shared_->library_changes()) != shared_->library_changes()) {
        callees_.forget();
        footprint_.forget();
    }
    clear_part_ =
        watches_all_heaps_ || shared_->published().guards_all() ? Extent{} : shared_->published().clear_part();
    set_windows();
}

void SpeculativeAccessor::use_adopted_memory() { owners_ = shared_->owners().empty() ? nullptr : &shared_->owners(); }

void SpeculativeAccessor::set_windows() {
    tidemark_shared_windows.stack = stack();
    set_own(clear_part_);
    if (!watches_all_heaps_) return set_watched(shared_->watched(), shared_->load_filter());
    set_watched(shared_->watched().joined({Region::begin(), Region::end()}), LoadFilter::passing_nothing());
}

void SpeculativeAccessor::interrupt(const char* reason) {
    interrupted_because_ = reason;
    activity_.other = 1;
    tidemark_shared_windows = {
        .watched = {0, UINTPTR_MAX}, .own = {}, .stack = {}, .load_filter = LoadFilter::passing_nothing()};
}

inline bool SpeculativeAccessor::is_events_own(Address address) const {
    const Event& event = *Executor::current().attempt().event;
    return is_private(address) || Extent::of(event.payload(), event.size).contains(address);
}

inline bool SpeculativeAccessor::is_shared(Address address) {
    if (interrupted_because_ != nullptr) run_alone(interrupted_because_);
    return Region::contains(bytes_at(address)) ? is_published(address) : !is_events_own(address);
}

// Where the address is the LP's own, the inline tests are pointed there for the rest of the event.
bool SpeculativeAccessor::is_published(Address address) {
    const auto [block, extent] = shared_->published().place_of(address, hint_);
    if (block != nullptr && block->status == Status::guarded) return enter_own_segment(address, extent), false;
    if (block != nullptr && block->status != Status::owned) return true;
    if (shared_->published().guards_all())
        return enter_own_segment(address, block != nullptr ? block->run : extent), false;
    if (block != nullptr && block->owner != Executor::current().self()) run_alone("a block that another LP changes");
    if (watches_all_heaps_) {
        if (block == nullptr && !Executor::current().state().heap.contains(bytes_at(address))) reach_other_lp();
        return false;
    }
    activity_.other = 1;
    if (!StoreSaver::is_on()) set_own(block != nullptr ? block->run : extent);
    return false;
}

void SpeculativeAccessor::enter_own_segment(Address address, Extent guarded) {
    const Extent segment = Executor::current().state().heap.segment_around(bytes_at(address));
    if (segment.empty()) run_alone("a block that another LP changes");
    activity_.other = 1;
    if (!StoreSaver::is_on()) set_own(segment.within(guarded));
}

inline void SpeculativeAccessor::before_own_store(Address address, std::size_t size) {
    if (StoreSaver::is_on() && Region::contains(bytes_at(address))) store_saver_.before_store(address, size);
}

// If so, the LP uses the bytes in place. A replay only reads them, and they are by then as they were.
inline bool SpeculativeAccessor::is_adopted(Extent bytes, bool writes) {
    if (owners_ == nullptr || bytes.size() > largest_copy) return false;
    const WordOwners::Claim claim = owners_->claim(bytes, Executor::current().self(), writes);
    if (claim == WordOwners::Claim::refused) run_alone("memory that another LP has adopted");
    if (claim != WordOwners::Claim::granted) return false;
    if (!writes) return true;
    activity_.other = 1;
    store_saver_.log().save(bytes_at(bytes.begin), bytes.size());
    return true;
}

AccessSet& SpeculativeAccessor::access_set() {
    activity_.other = 1;
    return changes_.access_set(event_now()->key);
}

// The copy is aligned as the original is, and has room around it for a load that is wider than it needs to be.
SpeculativeAccessor::Copy& SpeculativeAccessor::make_copy(Extent bytes) {
    constexpr std::size_t line = 64;
    if (bytes.size() > largest_copy) run_alone("a large access to shared memory");
    probe(bytes);
    const Uninterrupted whole;
    Copy& copy = copies_.at(copies_made_++ % copies_.size());
    copy.room.resize(std::max(copy.room.size(), bytes.size() + 3 * line));
    copy.bytes = copy.room.data() + line + (bytes.begin - address_of(copy.room.data())) % line;
    copy.of = bytes;
    copy_relaxed(copy.bytes, bytes);
    return copy;
}

void SpeculativeAccessor::lay_versions_over(const Copy& copy) {
    for_each_range(shared_->write_map(), copy.of, [&](const WriteMap::Range& range, Extent bytes) {
        if (range.treatment == Treatment::reserved) {
            changes_.write_log().note_refused(bytes);
            return run_alone("a read of memory that actions write");
        }
        if (range.treatment == Treatment::adopted && is_adopted(bytes, false)) return;
        if (range.treatment != Treatment::versioned || changes_.versions() == nullptr)
            return run_alone("a read of shared memory that events write");
        const Uninterrupted whole;
        AccessSet& mine = access_set();
        if (mine.read.size() > most_versions_read) run_alone("thousands of reads of shared memory that events write");
        const std::scoped_lock lock(changes_.versions()->mutex);
        bytes.for_each_word([&](Extent part) {
            const std::uint64_t value = changes_.versions()->lists.read(mine.key, part) >> part.shift();
            std::memcpy(copy.bytes + (part.begin - copy.of.begin), &value, part.size());
            if (mine.read.empty() || mine.read.back() != word_of(part.begin)) mine.read.push_back(word_of(part.begin));
        });
    });
}

const void* SpeculativeAccessor::read(const void* address, std::size_t size) {
    const Extent bytes = Extent::of(address, size);
    if (!is_shared(bytes.begin) || is_adopted(bytes, false) || cursor_.is_frozen(bytes) || event_now() == nullptr)
        return address;
    const Copy& copy = make_copy(bytes);
    lay_versions_over(copy);
    return copy.bytes;
}

// Byte by byte through what is written, so that the event depends on nothing past the end of the text.
const void* SpeculativeAccessor::read_text(const char* text, std::size_t limit) {
    const Extent most = Extent::of(text, limit);
    if (!is_shared(most.begin) || event_now() == nullptr) return text;
    const WriteMap::Range* first = shared_->write_map().first_in(most);
    if (first == nullptr) return text;
    const std::size_t unwritten = std::max(first->extent.begin, most.begin) - most.begin;
    std::size_t size = strnlen(text, unwritten);
    if (size < unwritten) return text;
    for (bool ended = false; !ended && size < limit; ++size) {
        const std::size_t copies = copies_made_;
        ended = *static_cast<const char*>(read(text + size, 1)) == '\0';
        copies_made_ = copies;
    }
    return read(text, size);
}

void* SpeculativeAccessor::write(void* address, std::size_t size, contract::Write extent) {
    Extent bytes = Extent::of(address, size);
    if (!is_shared(bytes.begin)) return before_own_store(bytes.begin, size), address;
    if (is_adopted(bytes, true)) return address;
    const Area* variable = size == contract::unknown_size ? shared_->symbols().variable_at(bytes.begin) : nullptr;
    if (variable != nullptr) bytes.end = variable->extent.end;
    std::size_t allowed = 0;
    for_each_range(shared_->write_map(), bytes, [&](const WriteMap::Range& range, Extent part) {
        if (range.treatment == Treatment::logged || range.treatment == Treatment::versioned) allowed += part.size();
    });
    const bool may_change_nothing = bytes.size() <= word_size && cursor_.is_frozen(bytes);
    if (allowed != bytes.size() && !may_change_nothing) return run_alone(unforeseen_write), address;

    const Copy& copy = make_copy(bytes);
    if (event_now() == nullptr) return copy.bytes;
    if (extent == contract::Write::part) lay_versions_over(copy);
    const Uninterrupted whole;
    before_.assign(copy.bytes, copy.bytes + (extent == contract::Write::part ? bytes.size() : 0));
    activity_.other = 1;
    storing_ = &copy;
    return copy.bytes;
}

void SpeculativeAccessor::record_stores(const Copy& copy) {
    // As in `peak = fmax(peak, x)`, a store of what is already there is no write.
    if (cursor_.is_frozen(copy.of) && std::memcmp(copy.bytes, bytes_at(copy.of.begin), copy.of.size()) != 0)
        run_alone(unforeseen_write);
    for_each_range(shared_->write_map(), copy.of, [&](const WriteMap::Range& range, Extent bytes) {
        bytes.for_each_word([&](Extent part) {
            const std::size_t at = part.begin - copy.of.begin;
            if (!before_.empty() && std::memcmp(&before_[at], copy.bytes + at, part.size()) == 0) return;
            Change change{part.begin, 0, static_cast<std::uint8_t>(part.size()), Operation::set};
            std::memcpy(&change.operand, copy.bytes + at, part.size());
            if (Region::contains(bytes_at(change.operand))) run_alone("a shared pointer to an LP's memory");
            record(change, range.treatment == Treatment::versioned);
        });
    });
}

void* SpeculativeAccessor::written(void* result) {
    if (const Copy* copy = std::exchange(storing_, nullptr); copy != nullptr) record_stores(*copy);
    if (result == nullptr) return nullptr;
    for (const Copy& copy : copies_) {
        const Address offset = address_of(result) - address_of(copy.bytes);
        if (offset <= copy.of.size()) return bytes_at(copy.of.begin + offset);
    }
    return result;
}

// False in a replay.
inline bool SpeculativeAccessor::begin_writing() {
    const Event* event = event_now();
    if (event == nullptr) return false;
    writing_key_ = &event->key;
    activity_.writing = 1;
    return true;
}

void SpeculativeAccessor::pending_write(const Change& change, PendingWrites::Kind kind) {
    if (!begin_writing()) return;
    if (changes_.pending_writes().is_full()) {
        if (const Uninterrupted whole; !changes_.pending_writes().grow())
            run_alone("millions of changes to shared memory");
    }
    changes_.pending_writes().add(*writing_key_, change, kind);
}

// The usual way needs no stack frame.
void SpeculativeAccessor::update(Address address, std::uint64_t operand, std::uint8_t size, Operation operation) {
    const KnownUpdate& known = known_at(address);
    if (known.address != address || known.size != size || known.operation != operation ||
        changes_.pending_writes().is_full())
        return update_anew(address, operand, size, operation);
    if (activity_.writing == 0) return update_first(address, operand, size, operation);
    changes_.pending_writes().add(*writing_key_, {address, operand, size, operation}, known.kind);
}

[[gnu::noinline]] void SpeculativeAccessor::update_first(Address address, std::uint64_t operand, std::uint8_t size,
                                                         Operation operation) {
    if (begin_writing())
        changes_.pending_writes().add(*writing_key_, {address, operand, size, operation}, known_at(address).kind);
}

[[gnu::noinline]] void SpeculativeAccessor::update_anew(Address address, std::uint64_t operand, std::uint8_t size,
                                                        Operation operation) {
    const Change change{address, operand, size, operation};
    const Extent bytes = change.extent();
    if (!is_shared(bytes.begin)) return before_own_store(address, size), change.apply();
    if (is_adopted(bytes, true)) return change.apply();
    if (event_now() == nullptr) return;
    const WriteMap::Range* range = cursor_.holding(bytes);
    if (range == nullptr || range->treatment == Treatment::adopted || !range->allows(bytes, change.operation))
        return run_alone(unforeseen_write);
    probe(bytes);
    if (range->treatment == Treatment::versioned) return record(change, true);
    const PendingWrites::Kind kind =
        range->treatment == Treatment::summed ? PendingWrites::Kind::summed : PendingWrites::Kind::logged;
    pending_write(change, kind);
    const Uninterrupted whole;
    if (range->is_static) known_at(change.address) = {change.address, change.size, change.operation, kind};
}

void SpeculativeAccessor::record(const Change& change, bool is_versioned) {
    if (!is_versioned || changes_.versions() == nullptr) return pending_write(change, PendingWrites::Kind::logged);
    const Uninterrupted whole;
    AccessSet& mine = access_set();
    mine.versioned.push_back(change);
    const std::scoped_lock lock(changes_.versions()->mutex);
    changes_.versions()->lists.write(mine.key, change);
}

// A count of references that is only updated needs no versions, so long as it is certain to stay above zero.
bool SpeculativeAccessor::drop_reference(int* count) {
    const Extent bytes = Extent::of(count, sizeof *count);
    const WriteMap::Range* range = is_shared(bytes.begin) ? cursor_.holding(bytes) : nullptr;
    if (range == nullptr || range->treatment > Treatment::logged || !range->allows(bytes, Operation::add)) return false;
    const Executor::Attempt attempt = Executor::current().attempt();
    if (attempt.is_replay || changes_.pending_writes().cancel_increment(bytes.begin)) return true;
    if (!attempt.repeats && (range->treatment != Treatment::summed || !has_spare_reference(bytes.begin)))
        run_alone("a shared_ptr that may be the last");
    update(bytes.begin, ~std::uint64_t{0}, sizeof *count, Operation::add);
    return true;
}

// Each worker may give up its share of those that there were when the phase began, and those that it has committed.
bool SpeculativeAccessor::has_spare_reference(Address count) {
    if (workers_ == 0) return false;
    const Uninterrupted whole;
    const std::int64_t share = (load_relaxed<int>(count) - 1) / std::int64_t{workers_};
    return ++references_dropped_[count] <= share || share + changes_.least_net_increments(count) > 0;
}

// A library reads real memory, which is out of date wherever events write.
bool SpeculativeAccessor::is_unwritten(Address address, std::size_t size) {
    constexpr std::size_t largest_array = std::size_t{1} << 30;
    if (!is_shared(address)) return true;
    Extent bytes = Extent::of(bytes_at(address), std::min(size, largest_array));
    if (shared_->write_map().first_in(bytes) == nullptr) return true;
    if (Region::contains(bytes_at(address))) {
        bytes = bytes.within(shared_->published().place_of(address, hint_).extent);
    } else if (const Area* variable = shared_->symbols().variable_at(address); variable != nullptr) {
        bytes = bytes.within(variable->extent);
    } else if (const Extent segment = shared_->symbols().segment_at(address); !segment.empty()) {
        bytes = shared_->symbols().is_read_only(address) ? Extent{} : bytes.within(segment);
    }
    return shared_->write_map().first_in(bytes) == nullptr;
}

inline bool SpeculativeAccessor::allows(const Footprint::Access& access) {
    const contract::Windows& windows = tidemark_shared_windows;
    if (windows.own.contains(access.begin) || windows.stack.contains(access.begin)) return true;
    if (access.use == Footprint::Use::reads) return is_unwritten(access.begin, access.size);
    return !is_shared(access.begin) || shared_->symbols().is_read_only(access.begin);
}

void SpeculativeAccessor::pass(const void* callee, const void* address, std::size_t size, contract::Use use) {
    if (event_now() == nullptr || (callee != nullptr && shared_->symbols().is_instrumented(callee))) return;
    const bool reads = use == contract::Use::reads && callee == nullptr;
    if (!allows({address_of(address), size, reads ? Footprint::Use::reads : Footprint::Use::writes}))
        run_alone(reads ? "a library's read of shared memory that events write"
                        : "a library call that may write shared memory");
    if (!reads) before_own_store(address_of(address), size);
}

// An execution that repeats another makes the calls that were allowed then. A search might now find other leftovers.
bool SpeculativeAccessor::call(Call& call) {
    const Callee& callee = callees_.of(call, shared_->symbols());
    if (callee.kind == Callee::Kind::unchecked) return skip_calls_of(call.address), false;
    Executor& executor = Executor::current();
    const Executor::Attempt attempt = executor.attempt();
    if (attempt.is_replay || attempt.repeats) return false;
    if (!callee.can_speculate()) executor.require_alone(call.place);
    if (callee.source != contract::Source::none) note_unrepeatable(callee.source, call.place);
    const Uninterrupted whole;
    const Footprint::Scope scope{.symbols = &shared_->symbols(),
                                 .heap = &executor.state().heap,
                                 .stack = stack(),
                                 .lent = lent(),
                                 .payload = Extent::of(attempt.event->payload(), attempt.event->size),
                                 .shared_is_constant = shared_->watched().empty(),
                                 .environment_is_constant = shared_->environment_is_constant(),
                                 .runs_alone = false,
                                 .may_pin_locales = false};
    const auto is_allowed = [this](const Footprint::Access& access) {
        return allows(access) ||
               (footprint_.has_all_bytes(access) &&
                is_adopted(Extent::of(bytes_at(access.begin), access.size), access.use != Footprint::Use::reads));
    };
    if (!footprint_.find(call, callee, scope) || !std::ranges::all_of(footprint_.accesses(), is_allowed))
        executor.require_alone(call.place);
    store_saver_.before_call(footprint_);
    return false;
}

void SpeculativeAccessor::store(StoreLog::Store store) {
    if (store.address == 0) return use_anywhere(contract::Use::writes);
    if (!allows({store.address, store.size, Footprint::Use::writes})) run_alone(unforeseen_write);
    if (!StoreSaver::is_on()) return;
    store_saver_.count_slow_store();
    // A word from any byte of a block is still its heap's, because a tag follows.
    const std::size_t size = store.size == contract::narrow_size ? word_size : store.size;
    before_own_store(store.address, size != contract::masked_size ? size : contract::unknown_size);
}

void SpeculativeAccessor::use_thread_local(Extent /*bytes*/, const char* /*name*/) {
    run_alone("a thread-local variable");
}

void SpeculativeAccessor::use_anywhere(contract::Use /*use*/) {
    run_alone("a vector instruction that may reach shared memory");
}

void SpeculativeAccessor::releasing(const void* block) {
    if (is_shared(address_of(block)) && (Region::contains(block) || shared_->events_write()))
        run_alone("freeing shared memory");
}

bool SpeculativeAccessor::may_lead_to_unpublished(Address pointer) const {
    return shared_->may_lead_to_unpublished(pointer);
}

void SpeculativeAccessor::lend(Extent bytes) {
    activity_.other = 1;
    add_lent(bytes);
}

std::unique_ptr<AccessSet> SpeculativeAccessor::finish() {
    activity_ = {};
    StoreSaver::end();
    storing_ = nullptr;
    copies_made_ = 0;
    forget_lent();
    set_own(clear_part_);
    if (interrupted_because_ != nullptr) {
        interrupted_because_ = nullptr;
        set_windows();
    }
    return changes_.take_access_set();
}

}  // namespace tidemark::kernel
