#include "kernel/state/region.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <new>
#include <vector>

#include "common/process_local.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t small_start = std::size_t{128} << 10;
constexpr std::size_t thread_share = std::size_t{64} << 10;

constexpr std::size_t first_used = huge_page - small_start;
// Far from where Linux puts programs, heaps and libraries.
constexpr std::uintptr_t shared_start = std::uintptr_t{1} << 45;
constexpr std::size_t shared_size = std::size_t{1} << 45;

TIDEMARK_PROCESS_LOCAL std::span<std::byte> own;
TIDEMARK_PROCESS_LOCAL std::atomic<std::size_t> taken = first_used;  // a counter only: it publishes nothing
TIDEMARK_PROCESS_LOCAL std::atomic<bool> huge_block = false;         // the same
TIDEMARK_PROCESS_LOCAL std::vector<FixedPages>* slices = nullptr;
constinit thread_local std::span<std::byte> share;

std::byte* take_shared(std::size_t size) {
    if (size > huge_page) huge_block.store(true, std::memory_order_relaxed);
    std::size_t at = taken.load(std::memory_order_relaxed);
    do {
        if (size > own.size() - at) return nullptr;
    } while (!taken.compare_exchange_weak(at, at + size, std::memory_order_relaxed));
    return own.data() + at;
}

// Addresses cost nothing, unless `ulimit -v` counts them.
std::size_t wanted_size() {
    const auto memory = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<std::size_t>(getpagesize());
    rlimit addresses{RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_AS, &addresses);
    return std::min<std::size_t>(2 * memory, addresses.rlim_cur / 3);
}

template <class Map>
std::span<std::byte> largest_possible(std::size_t wanted, Map&& map) {
    for (;; wanted /= 2) {
        const std::size_t size = std::max(wanted / huge_page, std::size_t{2}) * huge_page;
        try {
            std::byte* bytes = map(size);
            madvise(bytes, huge_page, MADV_NOHUGEPAGE);  // A small model should not have to clear a huge page.
            return {bytes, size};
        } catch (const std::bad_alloc&) {
            if (size == 2 * huge_page) throw;
        }
    }
}

}  // namespace

void Region::reserve() {
    if (size_ != 0) return;
    own = largest_possible(wanted_size(), [](std::size_t size) { return (new Pages(size))->data(); });
    start_ = reinterpret_cast<std::uintptr_t>(own.data());
    size_ = own.size();
}

void Region::reserve_slice(unsigned rank, unsigned ranks) {
    const std::size_t stride = std::bit_floor(shared_size / ranks);
    slices = new std::vector<FixedPages>;
    for (unsigned i = 0; i < ranks; ++i) slices->emplace_back(shared_begin() + i * stride);
    own = largest_possible(std::min(wanted_size(), stride), [&](std::size_t size) {
        slices->at(rank).cover(size);
        return shared_begin() + rank * stride;
    });
    start_ = shared_start;
    size_ = shared_size;
}

// NOLINTNEXTLINE(performance-no-int-to-ptr): the address is agreed beforehand
std::byte* Region::shared_begin() { return reinterpret_cast<std::byte*>(shared_start); }

std::span<std::byte> Region::used() { return own.first(taken.load(std::memory_order_relaxed)).subspan(first_used); }

std::span<std::byte> Region::own_slice() { return own; }

bool Region::has_huge_block() { return huge_block.load(std::memory_order_relaxed); }

void Region::cover(unsigned rank, std::span<std::byte> used) {
    slices->at(rank).cover_up_to(used.data() + used.size());
}

std::byte* Region::take(std::size_t size) {
    if (size > thread_share / 4) return take_shared(size);
    if (size > share.size()) {
        std::byte* fresh = take_shared(thread_share);
        if (fresh == nullptr) return nullptr;
        share = {fresh, thread_share};
    }
    return std::exchange(share, share.subspan(size)).data();
}

}  // namespace tidemark::kernel
