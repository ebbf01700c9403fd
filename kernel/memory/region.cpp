#include "kernel/memory/region.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <new>
#include <utility>
#include <vector>

#include "common/process_local.h"
#include "common/ring.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t small_start = std::size_t{128} << 10;
constexpr std::size_t thread_share = std::size_t{64} << 10;

constexpr std::size_t first_used = huge_page - small_start;

TIDEMARK_PROCESS_LOCAL std::span<std::byte> own;
TIDEMARK_PROCESS_LOCAL std::atomic<std::size_t> taken = first_used;  // a counter only: it publishes nothing
// Stored by commit_up_to and loaded by it on other threads. It may fall behind, which costs only a system call.
TIDEMARK_PROCESS_LOCAL std::atomic<std::size_t> committed = 0;
TIDEMARK_PROCESS_LOCAL std::vector<FixedPages>* slices = nullptr;
constinit thread_local std::span<std::byte> share;

// It grows by a share, so that the system calls are few.
bool commit_up_to(std::size_t end) {
    const std::size_t known = committed.load(std::memory_order_acquire);
    if (end <= known) return true;
    const auto commit = [known](std::size_t wanted) {
        const std::size_t size = std::min(round_up(wanted, huge_page), own.size());
        if (!commit_pages(own.data() + known, size - known)) return false;
        committed.store(size, std::memory_order_release);
        return true;
    };
    return commit(end + end / 8) || commit(end);
}

std::byte* take_shared(std::size_t size) {
    std::size_t at = taken.load(std::memory_order_relaxed);
    do {
        if (size > own.size() - at || !commit_up_to(at + size)) return nullptr;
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
    own = largest_possible(wanted_size(), [](std::size_t size) { return reserve_addresses(size); });
    start_ = reinterpret_cast<std::uintptr_t>(own.data());
    size_ = own.size();
}

void Region::reserve_slice(unsigned rank, unsigned ranks) {
    const std::size_t stride = std::bit_floor(shared_size() / ranks);
    slices = new std::vector<FixedPages>;
    for (unsigned i = 0; i < ranks; ++i) slices->emplace_back(shared_begin() + i * stride);
    own = largest_possible(std::min(wanted_size(), stride),
                           [&](std::size_t size) { return reserve_addresses(size, shared_begin() + rank * stride); });
    start_ = reinterpret_cast<std::uintptr_t>(shared_begin());
    size_ = shared_size();
}

std::size_t Region::shared_size() { return shared_range_in(address_space()); }

// NOLINTNEXTLINE(performance-no-int-to-ptr): the address is agreed beforehand
std::byte* Region::shared_begin() { return reinterpret_cast<std::byte*>(shared_size()); }

std::span<std::byte> Region::used() { return own.first(taken.load(std::memory_order_relaxed)).subspan(first_used); }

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
