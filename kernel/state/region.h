// The range of addresses that LP heaps come from, so that `free` can tell their blocks from the C library's.
#pragma once

#include <cstddef>
#include <cstdint>

namespace tidemark::kernel {

// Lasts as long as the process, because `main` may look at LP states after the run.
class Region {
public:
    // Call before any thread uses the rest. Throws std::bad_alloc.
    static void reserve();
    static bool reserved() { return size_ != 0; }
    static bool contains(const void* address) { return reinterpret_cast<std::uintptr_t>(address) - start_ < size_; }
    // `size` is a multiple of 64, and so is the address. Null if the region is used up.
    static std::byte* take(std::size_t size);

private:
    static inline constinit std::uintptr_t start_ = 0;
    static inline constinit std::size_t size_ = 0;
};

}  // namespace tidemark::kernel
