// The range of addresses that LP heaps come from, so that `free` can tell their blocks from the C library's.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace tidemark::kernel {

// Both the start and the size of the range that ranks share, away from where Linux puts programs, heaps and libraries.
// On aarch64 with `ulimit -s unlimited`, libraries begin at a quarter of the address space.
constexpr std::uintptr_t shared_range_in(std::uintptr_t address_space) {
    return address_space >= std::uintptr_t{1} << 47 ? std::uintptr_t{1} << 45 : address_space / 8;
}

// Lasts as long as the process, because `main` may look at LP states after the run.
class Region {
public:
    // Call before any thread uses the rest. A second call does nothing. Throws std::bad_alloc.
    static void reserve();
    static bool contains(const void* address) { return reinterpret_cast<std::uintptr_t>(address) - start_ < size_; }
    static std::uintptr_t begin() { return start_; }
    static std::uintptr_t end() { return start_ + size_; }
    // `size` is a multiple of 64, and so is the address. Null if the region is used up, or the system commits no more.
    static std::byte* take(std::size_t size);

    // Under mpirun the region has the same addresses on every rank, and each takes from its own slice of them.
    static void reserve_slice(unsigned rank, unsigned ranks);
    static std::byte* shared_begin();
    static std::size_t shared_size();
    // What has been taken from this rank's slice.
    static std::span<std::byte> used();
    // Makes room for a copy of what another rank has used. Throws std::bad_alloc.
    static void cover(unsigned rank, std::span<std::byte> used);

private:
    // The same on every rank.
    static inline constinit std::uintptr_t start_ = 0;
    static inline constinit std::size_t size_ = 0;
};

}  // namespace tidemark::kernel
