// The model's allocation functions. The C ones arrive through the linker's --wrap, which leaves the C library's own
// allocations alone. `new` is replaced outright, because std::string allocates inside libstdc++.
#include "kernel/execution/allocation.h"

#include <cxxabi.h>
#include <malloc.h>
#include <pthread.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>

#include "common/library_scope.h"
#include "common/process_local.h"
#include "common/replace.h"
#include "common/ring.h"
#include "kernel/base/safe_function.h"
#include "kernel/execution/accessor.h"
#include "kernel/execution/executor.h"
#include "kernel/memory/main_heap.h"
#include "kernel/memory/nursery.h"
#include "kernel/memory/region.h"

// Declares the C library's `name` as real_name, and begins the definition that the model's calls reach.
// cmake/Linking.cmake lists the same names.
#define WRAP_AS(attributes, Result, name, parameters)                  \
    extern "C" Result real_##name parameters __asm__("__real_" #name); \
    extern "C" Result wrap_##name parameters __asm__("__wrap_" #name); \
    attributes Result wrap_##name parameters
#define WRAP(...) WRAP_AS(, __VA_ARGS__)
#define WRAP_SAFE(...) WRAP_AS(TIDEMARK_SAFE_FUNCTION, __VA_ARGS__)

extern "C" void* real_malloc(std::size_t size) __asm__("__real_malloc");

using namespace tidemark;
using namespace tidemark::kernel;
using std::size_t;

TIDEMARK_PROCESS_LOCAL MemoryWatcher kernel::on_fresh_memory = nullptr;

namespace {

// The first `kept` bytes are not new.
void* fresh(void* block, size_t kept) {
    const size_t size = Heap::usable_size(block);
    if (size <= kept) return block;
    Executor::current().count_allocated(size - kept);
    if (on_fresh_memory != nullptr) [[unlikely]] {
        on_fresh_memory(static_cast<std::byte*>(block) + kept, size - kept);
    }
    return block;
}

void* shared(void* block, size_t size) {
    if (on_shared_block != nullptr && block != nullptr && !LibraryScope::active()) [[unlikely]] {
        on_shared_block(block, size);
    }
    return block;
}

Heap* active_heap() { return LibraryScope::active() ? nullptr : running_heap; }

void* allocate(Heap& heap, size_t size, size_t boundary = Heap::alignment) {
    void* block = heap.allocate(size, boundary);
    if (block != nullptr) return fresh(block, 0);
    Executor::current().require_alone("an allocation that failed");
    errno = ENOMEM;
    return nullptr;
}

void* allocate_for(const void* call_site, Heap& heap, size_t size) {
    void* block = running_nursery != nullptr ? running_nursery->allocate(size, call_site) : nullptr;
    return block != nullptr ? block : allocate(heap, size);
}

void* allocate_outside_lps(size_t size) {
    if (!allocates_privately) return shared(real_malloc(size), size);
    const PrivateAllocation scope;
    return real_malloc(size);
}

void* malloc_for(const void* call_site, size_t size) {
    Heap* heap = active_heap();
    return heap != nullptr ? allocate_for(call_site, *heap, size) : allocate_outside_lps(size);
}

}  // namespace

WRAP_SAFE(void*, malloc, (size_t size)) { return malloc_for(__builtin_return_address(0), size); }

WRAP_SAFE(void*, calloc, (size_t count, size_t size)) {
    Heap* heap = active_heap();
    if (heap == nullptr) return shared(real_calloc(count, size), count * size);
    size_t total = 0;
    if (__builtin_mul_overflow(count, size, &total)) total = SIZE_MAX;
    void* block = allocate_for(__builtin_return_address(0), *heap, total);
    return block == nullptr ? nullptr : std::memset(block, 0, total);
}

WRAP(void*, memalign, (size_t boundary, size_t size)) {
    Heap* heap = active_heap();
    if (heap != nullptr && boundary <= SIZE_MAX / 2) return allocate(*heap, size, std::bit_ceil(boundary));
    if (!allocates_privately) return shared(real_memalign(boundary, size), size);
    const PrivateAllocation scope;
    return real_memalign(boundary, size);
}

WRAP(void*, aligned_alloc, (size_t boundary, size_t size)) { return wrap_memalign(boundary, size); }
WRAP(void*, valloc, (size_t size)) { return wrap_memalign(static_cast<size_t>(getpagesize()), size); }

WRAP(int, posix_memalign, (void** result, size_t boundary, size_t size)) {
    if (!std::has_single_bit(boundary) || boundary < sizeof(void*)) return EINVAL;
    void* block = wrap_memalign(boundary, size);
    if (block == nullptr) return ENOMEM;
    *result = block;
    return 0;
}

WRAP(size_t, malloc_usable_size, (void* block)) {
    return Region::has_given(block) ? Heap::usable_size(block) : real_malloc_usable_size(block);
}

WRAP_SAFE(void, free, (void* block)) {
    if (running_nursery != nullptr && running_nursery->release(block)) return;
    Accessor::before_release(block);
    Heap* heap = active_heap();
    if (!Region::contains(block)) {
        if (heap != nullptr && block != nullptr && Executor::current().defer_free(block)) return;
        Region::has_given(block) ? Heap::drop(block) : real_free(block);
    } else if (heap == nullptr) {  // While its heap is in use, a block stays there unless a handler frees it.
        if (Region::is_closing()) Heap::drop(block);
    } else {
        if (heap->owns(block)) return heap->release(block);
        if (Accessor* accessor = Accessor::for_call(); accessor != nullptr && accessor->release_foreign(block)) return;
        if (!Region::contains_leftovers()) Executor::current().foreign_free();
    }
}

WRAP_SAFE(void*, realloc, (void* block, size_t size)) {
    Heap* heap = active_heap();
    if (heap == nullptr && !Region::has_given(block)) {
        if (on_shared_block != nullptr) Accessor::before_release(block);
        return shared(real_realloc(block, size), size);
    }
    if (block == nullptr) return wrap_malloc(size);
    if (size == 0) return wrap_free(block), nullptr;
    Accessor::before_release(block);
    const size_t old_size = wrap_malloc_usable_size(block);
    if (heap != nullptr && heap->owns(block) && heap->resize(block, size)) return fresh(block, old_size);
    void* moved = wrap_malloc(size);
    if (moved == nullptr) return nullptr;
    std::memcpy(moved, block, std::min(size, old_size));
    wrap_free(block);
    return moved;
}

WRAP(void*, reallocarray, (void* block, size_t count, size_t size)) {
    size_t total = 0;
    return wrap_realloc(block, __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total);
}

// What these return is the model's to keep, so it belongs in the LP's heap.

WRAP(char*, strndup, (const char* text, size_t most)) {
    const size_t size = strnlen(text, most);
    auto* copy = static_cast<char*>(wrap_malloc(size + 1));
    if (copy != nullptr) *std::copy_n(text, size, copy) = '\0';
    return copy;
}

WRAP(char*, strdup, (const char* text)) { return wrap_strndup(text, std::strlen(text)); }

WRAP(int, vasprintf, (char** result, const char* pattern, va_list arguments)) {
    char* text = nullptr;
    const int size = real_vasprintf(&text, pattern, arguments);
    if (size < 0) return size;
    *result = static_cast<char*>(wrap_malloc(static_cast<size_t>(size) + 1));
    if (*result != nullptr) std::copy_n(text, size + 1, *result);
    real_free(text);
    return *result == nullptr ? -1 : size;
}

WRAP(int, __vasprintf_chk, (char** result, int, const char* pattern, va_list arguments)) {
    return wrap_vasprintf(result, pattern, arguments);
}

#define WRAP_ASPRINTF(name, parameters)                              \
    WRAP(int, name, parameters) {                                    \
        va_list arguments;                                           \
        va_start(arguments, pattern);                                \
        const int size = wrap_vasprintf(result, pattern, arguments); \
        va_end(arguments);                                           \
        return size;                                                 \
    }
WRAP_ASPRINTF(asprintf, (char** result, const char* pattern, ...))
WRAP_ASPRINTF(__asprintf_chk, (char** result, int, const char* pattern, ...))

WRAP(ssize_t, getdelim, (char** line, size_t* capacity, int delimiter, FILE* file)) {
    if (line == nullptr || capacity == nullptr || (active_heap() == nullptr && !Region::has_given(*line))) {
        return real_getdelim(line, capacity, delimiter, file);
    }
    char* text = nullptr;
    size_t text_capacity = 0;
    ssize_t size = real_getdelim(&text, &text_capacity, delimiter, file);
    const auto needed = static_cast<size_t>(size + 1);
    if (*line == nullptr || *capacity < needed) {
        auto* larger = static_cast<char*>(wrap_realloc(*line, text_capacity));
        if (larger == nullptr) size = -1;
        if (larger != nullptr) *line = larger, *capacity = text_capacity;
    }
    if (size >= 0) std::copy_n(text, needed, *line);
    real_free(text);
    return size;
}

WRAP(ssize_t, __getdelim, (char** line, size_t* capacity, int delimiter, FILE* file)) {
    return wrap_getdelim(line, capacity, delimiter, file);
}
WRAP(ssize_t, getline, (char** line, size_t* capacity, FILE* file)) {
    return wrap_getdelim(line, capacity, '\n', file);
}

// An exception lies in the C library's heap, yet no other event can see it.
TIDEMARK_REPLACE(void*, __cxa_allocate_exception, (size_t size)) {
    void* exception = TIDEMARK_REPLACED(__cxa_allocate_exception)(size);
    Accessor::lend_to_event(exception, size);
    return exception;
}

// A function-local static is built by the event that the sequential run would build it in, and belongs to no LP.

namespace {
constinit thread_local Heap* suspended_heap = nullptr;
constinit thread_local unsigned statics_being_built = 0;

void begin_static() {
    if (statics_being_built++ == 0) suspended_heap = std::exchange(running_heap, nullptr);
}

void end_static() {
    if (--statics_being_built == 0) running_heap = suspended_heap;
}

void alone_for(const char* reason) {
    if (active_heap() != nullptr) Executor::current().require_alone(reason);
}
}  // namespace

bool kernel::building_static() { return statics_being_built != 0; }

WRAP(int, __cxa_guard_acquire, (__cxxabiv1::__guard * guard)) {
    alone_for("a function-local static");
    if (real___cxa_guard_acquire(guard) == 0) return 0;
    begin_static();
    return 1;
}

WRAP(void, __cxa_guard_release, (__cxxabiv1::__guard * guard)) {
    end_static();
    real___cxa_guard_release(guard);
}

WRAP(void, __cxa_guard_abort, (__cxxabiv1::__guard * guard)) {
    end_static();
    real___cxa_guard_abort(guard);
}

// std::call_once comes here too.
WRAP(int, pthread_once, (pthread_once_t * control, void (*first_use)())) {
    if (Region::contains(control)) return real_pthread_once(&logged(*control), first_use);
    if (__atomic_load_n(control, __ATOMIC_ACQUIRE) != PTHREAD_ONCE_INIT) return real_pthread_once(control, first_use);
    alone_for("std::call_once or pthread_once");
    begin_static();
    struct End {
        ~End() { end_static(); }
    } const end;
    return real_pthread_once(control, first_use);
}

// A lock guards what LPs share, and it would stay held if its event were abandoned.

#define WRAP_LOCK(name, Lock)        \
    WRAP(int, name, (Lock * lock)) { \
        alone_for("a lock");         \
        return real_##name(lock);    \
    }
WRAP_LOCK(pthread_mutex_lock, pthread_mutex_t)
WRAP_LOCK(pthread_mutex_trylock, pthread_mutex_t)
WRAP_LOCK(pthread_rwlock_rdlock, pthread_rwlock_t)
WRAP_LOCK(pthread_rwlock_wrlock, pthread_rwlock_t)
WRAP_LOCK(pthread_spin_lock, pthread_spinlock_t)

namespace {
void free_any(void* block) { Region::has_given(block) ? wrap_free(block) : real_free(block); }
void* realloc_any(void* block, size_t size) {
    return (Region::has_given(block) ? wrap_realloc : real_realloc)(block, size);
}
}  // namespace

#define REBIND_TO(name, own) \
    Rebinding { #name, reinterpret_cast < void*>(real_##name), reinterpret_cast < void*>(own) }
#define REBIND(name) REBIND_TO(name, wrap_##name)

std::span<const Rebinding> kernel::rebindings_for_any_library() {
    static const std::array all{REBIND_TO(free, free_any), REBIND_TO(realloc, realloc_any), REBIND(malloc_usable_size)};
    return all;
}

std::span<const Rebinding> kernel::rebindings_for_stateless_library() {
    // clang-format off
    static const std::array all{
        REBIND(malloc), REBIND(calloc), REBIND(realloc), REBIND(reallocarray), REBIND(free), REBIND(memalign),
        REBIND(aligned_alloc), REBIND(valloc), REBIND(posix_memalign), REBIND(malloc_usable_size), REBIND(strdup),
        REBIND(strndup), REBIND(asprintf), REBIND(vasprintf), REBIND(__asprintf_chk), REBIND(__vasprintf_chk),
        REBIND(getline), REBIND(getdelim), REBIND(__getdelim), REBIND(__cxa_guard_acquire), REBIND(__cxa_guard_release),
        REBIND(__cxa_guard_abort), REBIND(pthread_once), REBIND(pthread_mutex_lock), REBIND(pthread_mutex_trylock),
        REBIND(pthread_rwlock_rdlock), REBIND(pthread_rwlock_wrlock), REBIND(pthread_spin_lock)};
    // clang-format on
    return all;
}

// fmt 12.2 grows a model's memory_buffer through this function of its shared library, so the block must be the LP's.
extern "C" [[gnu::weak]] void* allocate_for_fmt(size_t size) __asm__("_ZN3fmt3v126detail8allocateEm");
TIDEMARK_SAFE_FUNCTION void* allocate_for_fmt(size_t size) {
    void* block = wrap_malloc(size);
    if (block == nullptr) throw std::bad_alloc();
    return block;
}

// Every form is defined, because a sanitizer's runtime would otherwise supply its own. A model's own take precedence.

namespace {
void* new_block(const void* call_site, size_t size, std::align_val_t alignment = std::align_val_t{Heap::alignment}) {
    const auto boundary = static_cast<size_t>(alignment);
    for (;;) {
        void* block = boundary <= Heap::alignment ? malloc_for(call_site, size) : wrap_memalign(boundary, size);
        if (block != nullptr) return block;
        const std::new_handler handler = std::get_new_handler();
        if (handler == nullptr) throw std::bad_alloc();
        handler();
    }
}

template <class... Arguments>
void* new_or_null(Arguments... arguments) noexcept {
    try {
        return operator new(arguments...);
    } catch (const std::bad_alloc&) {
        return nullptr;
    }
}
}  // namespace

// clang-format off
using Align = std::align_val_t;
using NoThrow = const std::nothrow_t&;
[[gnu::weak]] void* operator new(size_t size) { return new_block(__builtin_return_address(0), size); }
[[gnu::weak]] void* operator new(size_t size, Align align) { return new_block(nullptr, size, align); }
[[gnu::weak]] void* operator new(size_t size, NoThrow) noexcept { return new_or_null(size); }
[[gnu::weak]] void* operator new(size_t size, Align align, NoThrow) noexcept { return new_or_null(size, align); }
[[gnu::weak]] void* operator new[](size_t size) { return operator new(size); }
[[gnu::weak]] void* operator new[](size_t size, Align align) { return operator new(size, align); }
[[gnu::weak]] void* operator new[](size_t size, NoThrow) noexcept { return new_or_null(size); }
[[gnu::weak]] void* operator new[](size_t size, Align align, NoThrow) noexcept { return new_or_null(size, align); }
[[gnu::weak]] void operator delete(void* block) noexcept { wrap_free(block); }
[[gnu::weak]] void operator delete(void* block, Align) noexcept { wrap_free(block); }
[[gnu::weak]] void operator delete(void* block, size_t) noexcept { operator delete(block); }
[[gnu::weak]] void operator delete(void* block, size_t, Align align) noexcept { operator delete(block, align); }
[[gnu::weak]] void operator delete(void* block, NoThrow) noexcept { operator delete(block); }
[[gnu::weak]] void operator delete(void* block, Align align, NoThrow) noexcept { operator delete(block, align); }
[[gnu::weak]] void operator delete[](void* block) noexcept { operator delete(block); }
[[gnu::weak]] void operator delete[](void* block, Align align) noexcept { operator delete(block, align); }
[[gnu::weak]] void operator delete[](void* block, size_t) noexcept { operator delete(block); }
[[gnu::weak]] void operator delete[](void* block, size_t, Align align) noexcept { operator delete(block, align); }
[[gnu::weak]] void operator delete[](void* block, NoThrow) noexcept { operator delete(block); }
[[gnu::weak]] void operator delete[](void* block, Align align, NoThrow) noexcept { operator delete(block, align); }
// clang-format on
