// The heap that `malloc` uses under mpirun, at addresses that all ranks agree on. kernel/preload implements it.
#pragma once

#include "kernel/base/address.h"

namespace tidemark::kernel {

// Rank 0 allocates there, and the other ranks keep a copy. What is *private* comes from the C library instead.
struct MainHeap {
    // The number is that of this interface: a model may be older than the library that it finds.
    static constexpr const char* accessor = "tidemark_main_heap_1";
    static constexpr const char* library = "libtidemark-heap.so";

    Extent (*used)();
    // From now on all that this process allocates is private, and it frees nothing of the copy.
    void (*become_copy)();
    // Maps it up to there. False if it cannot.
    bool (*cover)(Address end);
    // For this thread. Returns the last setting.
    bool (*set_private)(bool is_private);
    // From now on what is private comes from a second heap, which can be saved. The C library's cannot.
    void (*use_private_heap)();

    // Null unless this is one of several ranks.
    static inline constinit const MainHeap* loaded = nullptr;
};

// While it lives, what this thread allocates is not copied to other ranks.
class PrivateAllocation {
public:
    PrivateAllocation() = default;
    ~PrivateAllocation() {
        if (MainHeap::loaded != nullptr) MainHeap::loaded->set_private(was_private_);
    }
    PrivateAllocation(const PrivateAllocation&) = delete;
    PrivateAllocation& operator=(const PrivateAllocation&) = delete;

private:
    bool was_private_ = MainHeap::loaded != nullptr && MainHeap::loaded->set_private(true);
};

}  // namespace tidemark::kernel
