// The MainHeap, as a replacement of the C library's `malloc`. A rank preloads it, so that it has every block that the
// model, its libraries and stdio allocate.
#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <bit>
#include <cerrno>
#include <mutex>
#include <utility>

#include "common/errno_kept.h"
#include "common/ring.h"
#include "kernel/memory/heap.h"
#include "kernel/memory/main_heap.h"
#include "kernel/memory/pages.h"

using namespace tidemark;
using namespace tidemark::kernel;
using std::size_t;

extern "C" {
void* libc_malloc(size_t size) __asm__("__libc_malloc");
void* libc_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void* libc_memalign(size_t boundary, size_t size) __asm__("__libc_memalign");
void* libc_realloc(void* block, size_t size) __asm__("__libc_realloc");
void libc_free(void* block) __asm__("__libc_free");
}

namespace {

// It calls nothing that another preloaded library could replace.
class SpinLock {
public:
    // The exchange pairs with the last holder's store.
    void lock() {
        while (held_.exchange(true, std::memory_order_acquire)) syscall(SYS_sched_yield);
    }
    void unlock() { held_.store(false, std::memory_order_release); }

private:
    std::atomic<bool> held_ = false;
};

// A heap that grows through addresses of its own.
struct Arena {
    Extent addresses() const;
    // With no limit on the stack, Linux puts libraries and other mappings among its addresses too.
    bool holds(const void* block) const {
        return address_of(block) - addresses().begin < mapped.load(std::memory_order_relaxed);
    }
    bool cover(Address end);
    void* allocate(size_t size, size_t boundary = Heap::alignment);

    SpinLock lock;  // guards the next two
    Heap heap{};
    size_t taken = 0;
    std::atomic<size_t> mapped = 0;  // It publishes nothing: whoever has a block has seen it grow that far.
};

constinit Arena main_arena;
constinit Arena private_arena;
constinit bool has_private_arena = false;
constinit bool is_copy = false;
constinit bool is_forked = false;
constinit thread_local bool is_private = false;

// Well below the stack of `main`, which ends where LP heaps begin.
Extent Arena::addresses() const {
    const size_t shared = shared_range_in(address_space());
    return this == &main_arena ? Extent{shared / 2, shared - shared / 8} : Extent{shared / 4, shared / 2};
}

bool Arena::cover(Address end) {
    const size_t size = round_up(end - addresses().begin, huge_page);
    if (size <= mapped) return true;
    if (end > addresses().end) return false;
    void* wanted = bytes_at(addresses().begin + mapped);
    if (mmap(wanted, size - mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) !=
        wanted)
        return false;
    mapped = size;
    return true;
}

void* Arena::allocate(size_t size, size_t boundary) {
    const std::scoped_lock held(lock);
    void* block = heap.allocate(size, boundary);
    if (block == nullptr) errno = ENOMEM;
    return block;
}

// These two give null for the C library's.
Arena* arena_of(const void* block) {
    return main_arena.holds(block) ? &main_arena : private_arena.holds(block) ? &private_arena : nullptr;
}

Arena* arena_to_use() {
    if (is_copy || is_forked) return nullptr;
    return !is_private ? &main_arena : has_private_arena ? &private_arena : nullptr;
}

void lock_arenas() {
    main_arena.lock.lock();
    private_arena.lock.lock();
}

void unlock_arenas() {
    private_arena.lock.unlock();
    main_arena.lock.unlock();
}

// The pages of a large block go back to the system, and then read as zeros.
void clear(std::byte* bytes, size_t size) {
    constexpr size_t large = size_t{256} << 10;
    if (size < large) return static_cast<void>(std::memset(bytes, 0, size));
    const auto page = static_cast<size_t>(getpagesize());
    drop_pages_within(bytes, bytes + size);
    std::memset(bytes, 0, round_up(address_of(bytes), page) - address_of(bytes));
    const size_t tail = address_of(bytes + size) % page;
    std::memset(bytes + size - tail, 0, tail);
}

}  // namespace

std::byte* kernel::take_segment(const Heap& heap, size_t size, bool /*is_sparse*/) {
    Arena& arena = &heap == &main_arena.heap ? main_arena : private_arena;
    const Address segment = arena.addresses().begin + arena.taken;
    if (!arena.cover(segment + size)) return nullptr;
    arena.taken += size;
    return bytes_at(segment);
}

#pragma GCC visibility push(default)
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved ones
extern "C" {

void* malloc(size_t size) noexcept {
    Arena* arena = arena_to_use();
    return arena == nullptr ? libc_malloc(size) : arena->allocate(size);
}

void free(void* block) noexcept {
    Arena* arena = arena_of(block);
    if (arena == nullptr) return libc_free(block);
    if (is_copy) return;
    const ErrnoKept kept;
    const std::scoped_lock lock(arena->lock);
    arena->heap.release(block);
}

void* calloc(size_t count, size_t size) noexcept {
    Arena* arena = arena_to_use();
    if (arena == nullptr) return libc_calloc(count, size);
    size_t total = 0;
    void* block = arena->allocate(__builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total);
    if (block != nullptr) clear(static_cast<std::byte*>(block), total);
    return block;
}

// A block that has to move gets room to grow, so that many small steps are not quadratic. A private one moves too,
// for it may be the C library's, such as the environment, and now be the model's concern.
void* realloc(void* block, size_t size) noexcept {
    if (block == nullptr) return malloc(size);
    Arena* from = arena_of(block);
    if (from == nullptr && arena_to_use() == nullptr) return libc_realloc(block, size);
    if (size == 0) return free(block), nullptr;
    const size_t old_size = malloc_usable_size(block);
    Arena* to = from == &main_arena || arena_to_use() == nullptr ? from : arena_to_use();
    if (to == from && !is_copy) {
        if (size <= old_size && size >= old_size / 2) return block;
        if (const std::scoped_lock lock(to->lock); to->heap.resize(block, size)) return block;
    }
    const size_t wanted = size > old_size ? std::max(size, old_size + old_size / 8) : size;
    void* moved = is_copy ? libc_malloc(size) : to->allocate(wanted);
    if (moved == nullptr) return nullptr;
    std::memcpy(moved, block, std::min(size, old_size));
    free(block);
    return moved;
}

void* memalign(size_t boundary, size_t size) noexcept {
    Arena* arena = arena_to_use();
    if (arena == nullptr || boundary > SIZE_MAX / 2) return libc_memalign(boundary, size);
    return arena->allocate(size, std::bit_ceil(boundary));
}

void* aligned_alloc(size_t boundary, size_t size) noexcept { return memalign(boundary, size); }
void* valloc(size_t size) noexcept { return memalign(static_cast<size_t>(getpagesize()), size); }
void* pvalloc(size_t size) noexcept { return valloc(round_up(size, static_cast<size_t>(getpagesize()))); }

int posix_memalign(void** result, size_t boundary, size_t size) noexcept {
    if (!std::has_single_bit(boundary) || boundary < sizeof(void*)) return EINVAL;
    void* block = memalign(boundary, size);
    if (block == nullptr) return ENOMEM;
    *result = block;
    return 0;
}

size_t malloc_usable_size(void* block) noexcept {
    if (arena_of(block) != nullptr) return Heap::usable_size(block);
    static void* const in_libc = dlsym(dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD), "malloc_usable_size");
    return reinterpret_cast<size_t (*)(void*)>(in_libc)(block);
}

const MainHeap* tidemark_main_heap_1() {
    static constexpr MainHeap functions{
        .used = [] { return Extent::of(bytes_at(main_arena.addresses().begin), main_arena.taken); },
        .become_copy = [] { is_copy = true; },
        .cover = [](Address end) { return main_arena.cover(end); },
        .set_private = [](bool wanted) { return std::exchange(is_private, wanted); },
        .use_private_heap = [] { has_private_arena = true; }};
    pthread_atfork(lock_arenas, unlock_arenas, [] {
        is_forked = true;
        unlock_arenas();
    });
    return &functions;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility pop
