// The range of addresses that LP heaps come from, so that `free` can tell their blocks from the C library's.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "kernel/base/address.h"

namespace tidemark::kernel {

// Both the start and the size of the range that ranks share, away from where Linux puts programs, heaps and libraries.
// On aarch64 with `ulimit -s unlimited`, libraries begin at a quarter of the address space.
constexpr std::uintptr_t shared_range_in(std::uintptr_t address_space) {
    return address_space >= std::uintptr_t{1} << 47 ? std::uintptr_t{1} << 45 : address_space / 8;
}

class ExtentSet;
class Heap;

// What may give heaps their segments in place of the Region, from pages that it takes there.
class SegmentSource {
public:
    SegmentSource() = default;
    virtual ~SegmentSource() = default;
    SegmentSource(const SegmentSource&) = delete;
    SegmentSource& operator=(const SegmentSource&) = delete;

    // As `take_segment`, for any thread.
    virtual std::byte* take(const Heap& heap, std::size_t size) = 0;
};

// Its addresses last as long as the process, because `main` may keep blocks that LPs allocated. Each run takes the
// largest range that holds no such leftover, so that to it they are like any other memory of `main`'s.
class Region {
public:
    // A part of a heap that its run left behind. `is_in_use` tells whether it still has a live block.
    struct Leftover {
        std::span<std::byte> whole;
        std::span<std::byte> blocks;
        bool (*is_in_use)(std::span<std::byte> blocks);
    };

    // Call before any thread uses the rest. It does nothing if the region is open. Throws std::bad_alloc.
    static void open();
    static bool is_open();
    // From the first finalisation until the next run, no heap is restored or runs an event.
    static void begin_closing();
    static bool is_closing();
    static void leave_behind(std::span<const Leftover> more);
    // After a run has left behind all that it took.
    static void close();
    // Whether it is a block of some heap, of this run or an earlier one.
    static bool has_given(const void* address) {
        return reinterpret_cast<std::uintptr_t>(address) - all_start_ < all_size_;
    }
    static bool contains(const void* address) { return reinterpret_cast<std::uintptr_t>(address) - start_ < size_; }
    static std::uintptr_t begin() { return start_; }
    static std::uintptr_t end() { return start_ + size_; }
    // `size` is a multiple of 64, and so is the address. Null if the region is used up, or the system commits no more.
    static std::byte* take(std::size_t size);
    // The same for whole pages, under mpirun.
    static std::byte* take_pages(std::size_t size);
    // Null for none.
    static void set_source(SegmentSource* source);
    static bool has_source();
    // Those of earlier runs, less some that are no longer in use.
    static std::span<const Leftover> leftovers();

    // Under mpirun the region has the same addresses on every rank, and each takes from its own slice of them.
    static void reserve_slice(unsigned rank, unsigned ranks);
    // Before any of it is used. Both ends are multiples of a huge page.
    static void move_slice(Extent addresses);
    // This rank's slice, and what it has used of others.
    static const ExtentSet& reserved();
    // A run then has all of it, so it starts anew only when no leftover is in use. Rank 0 tells the others.
    static bool contains_leftovers();
    static void open_slice(bool starts_anew);
    // Leaves the leftovers out, until the region is opened again. No other rank can take part in that run.
    static void narrow_to_unused();
    static bool is_narrowed() { return start_ != all_start_; }
    static std::byte* shared_begin();
    static std::size_t shared_size();
    // What has been taken from this rank's slice.
    static std::span<std::byte> used();
    // What can still be taken from it. Rank 0 may take from the start of that, and then says how far.
    static Extent unused();
    static void take_up_to(Address end);

    // These are for whole pages of any slice, and throw std::bad_alloc. A page that is not open faults.
    static void open_pages(Extent pages);
    static void protect_pages(Extent pages);
    // It also forgets their bytes.
    static void close_pages(Extent pages);
    // Moves a mapping there, so that no thread can see it half filled.
    static void install_pages(Extent pages, void* mapping);
    // All that has been used, on a rank that keeps nothing of the last run.
    static void close_all_pages();

private:
    // The same on every rank.
    static inline constinit std::uintptr_t start_ = 0;
    static inline constinit std::size_t size_ = 0;
    static inline constinit std::uintptr_t all_start_ = 0;
    static inline constinit std::size_t all_size_ = 0;
};

}  // namespace tidemark::kernel
