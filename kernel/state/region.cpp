#include "kernel/state/region.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <new>
#include <span>

#include "kernel/memory/pages.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t small_start = std::size_t{128} << 10;
constexpr std::size_t thread_share = std::size_t{64} << 10;

Pages* pages = nullptr;
std::atomic<std::size_t> used = huge_page - small_start;  // a counter only: it publishes nothing
constinit thread_local std::span<std::byte> share;

std::byte* take_shared(std::size_t size) {
    std::size_t at = used.load(std::memory_order_relaxed);
    do {
        if (size > pages->size() - at) return nullptr;
    } while (!used.compare_exchange_weak(at, at + size, std::memory_order_relaxed));
    return pages->data() + at;
}

// Addresses cost nothing, unless `ulimit -v` counts them.
std::size_t wanted_size() {
    const auto memory = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<std::size_t>(getpagesize());
    rlimit addresses{RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_AS, &addresses);
    return std::min<std::size_t>(2 * memory, addresses.rlim_cur / 3);
}

}  // namespace

void Region::reserve() {
    for (std::size_t size = wanted_size(); pages == nullptr; size /= 2) {
        try {
            pages = new Pages(std::max(size, 2 * huge_page));
        } catch (const std::bad_alloc&) {
            if (size <= 2 * huge_page) throw;
        }
    }
    madvise(pages->data(), huge_page, MADV_NOHUGEPAGE);  // A small model should not have to clear a huge page.
    start_ = reinterpret_cast<std::uintptr_t>(pages->data());
    size_ = pages->size();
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
