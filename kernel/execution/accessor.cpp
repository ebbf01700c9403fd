// All that instrumented code needs in order to link. It is a library of its own, for programs that have no kernel.
#include "kernel/execution/accessor.h"

#include <pthread.h>
#include <sys/resource.h>

#include <cstdarg>

#include "kernel/execution/allocation.h"
#include "kernel/execution/executor.h"
#include "kernel/execution/unrepeatable.h"
#include "kernel/memory/nursery.h"
#include "kernel/memory/region.h"
#include "kernel/program/loaded_objects.h"

constinit thread_local tidemark::contract::Windows tidemark_shared_windows = tidemark_all_private;
constinit thread_local std::array<const void*, tidemark::contract::cached_callees> tidemark_shared_callees{};

namespace tidemark::kernel {

constinit thread_local StoreLog tidemark_shared_stores;
constinit thread_local Address tidemark_shared_foreign_frame = 0;

namespace {

constinit thread_local Accessor* of_this_thread = nullptr;

// Those that another has pushed out of `tidemark_shared_callees`. Two that take turns there would otherwise each be
// looked up for every call.
constinit thread_local std::array<const void*, 61> displaced_callees{};

const void*& place_if_displaced(const void* callee) {
    return displaced_callees[(address_of(callee) >> contract::callee_shift) % displaced_callees.size()];
}

void cache_callee(const void* callee) {
    const void* displaced = std::exchange(tidemark_shared_callees[contract::callee_index(address_of(callee))], callee);
    if (displaced != nullptr) place_if_displaced(displaced) = displaced;
}

void forget_callees() {
    tidemark_shared_callees = {};
    displaced_callees = {};
}

contract::Window window_of(Extent extent) {
    return extent.empty() ? contract::Window{} : contract::Window{extent.begin, extent.size()};
}

Extent stack_below(const void* top) {
    pthread_attr_t attributes;
    void* bottom = nullptr;
    std::size_t size = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &bottom, &size);
        pthread_attr_destroy(&attributes);
    }
    constexpr std::size_t largest = std::size_t{1} << 30;  // With no limit, it would reach to the heap.
    const Extent whole = Extent::of(bottom, size);
    if (top == nullptr) return whole;
    const Address end = address_of(top);
    if (whole.contains(end)) return whole.within({end - std::min(end, largest), end});
    rlimit limit{};  // Under mpirun, `main` runs on a stack of Tidemark's making.
    getrlimit(RLIMIT_STACK, &limit);
    return {end - std::min<std::size_t>(limit.rlim_cur, largest), end};
}

// Apart, so that the usual update needs no stack frame.
[[gnu::noinline]] void update_as_write(void* address, std::size_t size, Operation operation, std::uint64_t operand) {
    void* place = tidemark_shared_write(address, size, contract::Write::part);
    Change{address_of(place), operand, static_cast<std::uint8_t>(size), operation}.apply();
    tidemark_shared_written(nullptr);
}

[[gnu::noinline]] void update_at_once(Address address, std::size_t size, Operation operation, std::uint64_t operand) {
    Change{address, operand, static_cast<std::uint8_t>(size), operation}.apply();
}

bool is_in_private_window(const void* address) {
    return tidemark_shared_windows.own.contains(address_of(address)) ||
           tidemark_shared_windows.stack.contains(address_of(address));
}

[[gnu::noinline]] void show_pointer_at(Address place) {
    Address& noted = pointer_watch.noted[place / word_size % pointer_watch.noted.size()];
    if (noted == place) return;
    if (Accessor* accessor = Accessor::for_call(); accessor != nullptr && accessor->note_pointer_at(place))
        noted = place;
}

inline void watch_pointers_in(Extent bytes) {
    for (Address at = bytes.begin; at + word_size <= bytes.end; at = word_of(at) + word_size) {
        void* pointer = nullptr;
        std::memcpy(&pointer, bytes_at(at), word_size);
        if (Region::contains(pointer)) show_pointer_at(at);
    }
}

}  // namespace

Accessor* Accessor::for_call() {
    return Executor::running() == nullptr || LibraryScope::active() ? nullptr : of_this_thread;
}

Accessor::ForAction::ForAction() : handlers_(of_this_thread) {
    if (handlers_ != nullptr) handlers_->begin_actions();
}

Accessor::ForAction::~ForAction() {
    if (handlers_ != nullptr) handlers_->end_actions();
}

void Accessor::give_to_action(Extent data) {
    if (of_this_thread != nullptr) of_this_thread->next_action(data);
}

void Accessor::take_thread(const void* stack_top) {
    if (stack_.size == 0) {
        stack_ = window_of(stack_below(stack_top));
        for_each_object([this](const dl_phdr_info& object, std::span<const ElfW(Phdr)> headers) {
            for (const ElfW(Phdr) & header : headers) {
                if (header.p_type == PT_TLS && object.dlpi_tls_data != nullptr &&
                    !stack_.contains(address_of(object.dlpi_tls_data)))
                    thread_locals_.push_back(Extent::of(object.dlpi_tls_data, header.p_memsz));
            }
        });
    }
    of_this_thread = this;
    forget_callees();
    tidemark_shared_foreign_frame = 0;
    tidemark_shared_windows.stack = stack_;
}

void Accessor::leave_thread() {
    of_this_thread = nullptr;
    pointer_watch.is_on = false;
    running_nursery = nullptr;
    tidemark_shared_windows = tidemark_all_private;
    tidemark_shared_foreign_frame = tidemark_shared_stores.count = tidemark_shared_stores.room = 0;
}

void Accessor::set_watched(Extent watched, contract::LoadFilter load_filter) {
    if (!watched.empty()) watched.begin -= contract::short_access;
    // A function that only reads needs no check while nothing is watched.
    if (!watched.empty() && tidemark_shared_windows.watched.size == 0) forget_callees();
    tidemark_shared_windows.watched = window_of(watched);
    tidemark_shared_windows.load_filter = load_filter;
}

void Accessor::skip_calls_of(const void* callee) { cache_callee(callee); }

void Accessor::use_any_thread_local(const char* name) {
    use_thread_local({}, name);
    for (const Extent bytes : thread_locals_) use_thread_local(bytes, name);
}

void* Accessor::before_call(Call& call, contract::Source source) {
    if (of_this_thread == nullptr) cache_callee(call.address);
    if (Executor::running() == nullptr || LibraryScope::active()) return nullptr;
    if (source != contract::Source::none) note_unrepeatable(source, call.place);
    return of_this_thread != nullptr && of_this_thread->call(call) ? std::exchange(running_heap, nullptr) : nullptr;
}

void Accessor::note_unseen_write() {
    if (of_this_thread != nullptr) of_this_thread->use_anywhere(contract::Use::writes);
}

bool Accessor::needs_guard_if_carried(Address pointer) {
    return of_this_thread != nullptr && of_this_thread->may_lead_to_unpublished(pointer);
}

void Accessor::interrupt_this_thread(const char* reason) {
    if (of_this_thread != nullptr) of_this_thread->interrupt(reason);
}

void Accessor::add_lent(Extent bytes) {
    const LibraryScope scope;
    std::erase_if(lent_, [&](Extent old) { return !old.within(bytes).empty(); });
    lent_.push_back(bytes);
}

}  // namespace tidemark::kernel

using namespace tidemark;
using kernel::Accessor;

const void* tidemark_shared_read(const void* address, std::size_t size) {
    if (kernel::is_in_private_window(address)) return address;
    Accessor* accessor = Accessor::for_call();
    return accessor == nullptr || size == 0 ? address : accessor->read(address, size);
}

const void* tidemark_shared_read_text(const void* address, std::size_t limit) {
    Accessor* accessor = Accessor::for_call();
    if (accessor == nullptr || address == nullptr || limit == 0) return address;
    return accessor->read_text(static_cast<const char*>(address), limit);
}

void* tidemark_shared_write(void* address, std::size_t size, contract::Write extent) {
    if (kernel::is_in_private_window(address)) return address;
    if (kernel::pointer_watch.is_on && size <= contract::short_access) {
        kernel::pointer_watch.storing = {kernel::address_of(address), kernel::address_of(address) + size};
        return address;
    }
    Accessor* accessor = Accessor::for_call();
    return accessor == nullptr || size == 0 ? address : accessor->write(address, size, extent);
}

void* tidemark_shared_written(void* result) {
    if (const kernel::Extent bytes = kernel::pointer_watch.storing; bytes.end != 0) {
        kernel::pointer_watch.storing.end = 0;
        kernel::watch_pointers_in(bytes);
        return result;
    }
    Accessor* accessor = Accessor::for_call();
    return accessor == nullptr ? result : accessor->written(result);
}

void tidemark_shared_update(void* address, std::size_t size, contract::Operation operation, std::uint64_t operand) {
    const kernel::Address begin = kernel::address_of(address);
    if (kernel::pointer_watch.is_on) return kernel::update_at_once(begin, size, operation, operand);
    Accessor* accessor = Accessor::for_call();
    // A sum that is put off would not be made with the handler's rounding, traps and flags.
    const bool is_due = operation >= contract::Operation::real_add && kernel::FloatingPoint::is_guarded();
    if (accessor == nullptr || is_due || !kernel::Extent{begin, begin + size}.is_in_one_word())
        return kernel::update_as_write(address, size, operation, operand);
    accessor->update(begin, operand, static_cast<std::uint8_t>(size), operation);
}

void* tidemark_shared_drop_reference(int* count) {
    if (kernel::pointer_watch.is_on) return *count > 1 ? &--*count : nullptr;
    Accessor* accessor = Accessor::for_call();
    return accessor != nullptr && accessor->drop_reference(count) ? count : nullptr;
}

void tidemark_shared_pass(const void* callee, const void* address, std::size_t size, contract::Use use) {
    Accessor* accessor = Accessor::for_call();
    if (accessor != nullptr && address != nullptr) accessor->pass(callee, address, size, use);
}

void tidemark_shared_thread_local(const void* address, std::size_t size, const char* name) {
    if (Accessor* accessor = Accessor::for_call()) accessor->use_thread_local(kernel::Extent::of(address, size), name);
}

void tidemark_shared_anywhere(contract::Use use) {
    if (Accessor* accessor = Accessor::for_call()) accessor->use_anywhere(use);
}

void* tidemark_shared_call(const void* callee, const char* signature, const char* symbol, const char* place, ...) {
    if (callee != nullptr && kernel::place_if_displaced(callee) == callee) return nullptr;
    std::array<kernel::Call::Argument, contract::most_arguments> arguments;
    std::size_t count = 0;
    va_list list;
    va_start(list, place);
    for (const char* kind = signature + 2; *kind != '\0'; ++kind)
        arguments[count++] = {contract::Argument{*kind}, va_arg(list, kernel::Address), va_arg(list, std::size_t)};
    va_end(list);
    kernel::Call call{callee, contract::Callee{signature[0]}, symbol, place, {arguments.data(), count}};
    return Accessor::before_call(call, contract::Source{signature[1]});
}

// The callee may have switched stacks, and come back in another event.
void tidemark_shared_returned(void* token) {
    if (token != nullptr && kernel::Executor::running() != nullptr)
        kernel::running_heap = &kernel::Executor::current().state().heap;
}
