// Where a thread's `malloc` and `new` go. allocation.cpp defines those functions.
#pragma once

#include <span>
#include <string_view>
#include <utility>

#include "kernel/memory/heap.h"

namespace tidemark::kernel {

// The heap of the LP whose handler is running, or null for the C library's.
inline constinit thread_local Heap* running_heap = nullptr;

// While it lives, what this thread allocates belongs to no LP. The event must be running alone.
class HeapSuspended {
public:
    HeapSuspended() = default;
    ~HeapSuspended() { running_heap = heap_; }
    HeapSuspended(const HeapSuspended&) = delete;
    HeapSuspended& operator=(const HeapSuspended&) = delete;

private:
    Heap* heap_ = std::exchange(running_heap, nullptr);
};

// Whether this thread is in the initialiser of a function-local static, or in a call that runs once.
bool building_static();

// If set, it is shown the bytes that each allocation adds to an LP's heap.
using MemoryWatcher = void (*)(void* bytes, std::size_t size);
extern MemoryWatcher on_fresh_memory;

// If set, it is shown each block that this thread gets from the C library for the model.
inline constinit thread_local MemoryWatcher on_shared_block = nullptr;

// A function that a shared library is to call in place of the C library's.
struct Rebinding {
    std::string_view name;
    void* usual;
    void* own;
};
std::span<const Rebinding> rebindings_for_any_library();
std::span<const Rebinding> rebindings_for_stateless_library();

// Set on a worker's thread. What the kernel allocates there is of no use to other ranks.
inline constinit thread_local bool allocates_privately = false;

}  // namespace tidemark::kernel
