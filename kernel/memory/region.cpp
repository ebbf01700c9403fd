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

#include "common/errno_kept.h"
#include "common/library_scope.h"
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
TIDEMARK_PROCESS_LOCAL std::atomic<std::size_t> small_pages_end = 0;  // a hint only
TIDEMARK_PROCESS_LOCAL std::vector<FixedPages>* slices = nullptr;
constinit thread_local std::span<std::byte> share;

// Offsets into `own`, as `taken` is.
struct Room {
    std::size_t begin;
    std::size_t end;
};

TIDEMARK_PROCESS_LOCAL Room room{first_used, 0};  // of the present run, or the last
TIDEMARK_PROCESS_LOCAL bool opened = false;
TIDEMARK_PROCESS_LOCAL bool closing = false;
TIDEMARK_PROCESS_LOCAL std::vector<Region::Leftover>* leftovers = nullptr;
TIDEMARK_PROCESS_LOCAL std::size_t leftovers_reviewed = 0;  // how many were in use at the last review

// A model that frees nothing would otherwise pay for all earlier runs in each. Returns whether it has looked.
bool review_leftovers() {
    constexpr std::size_t few = 100'000;
    if (leftovers_reviewed > few && leftovers->size() < 2 * leftovers_reviewed) return false;
    std::erase_if(*leftovers, [](const Region::Leftover& one) { return !one.is_in_use(one.blocks); });
    std::ranges::sort(*leftovers, {}, [](const Region::Leftover& one) { return one.whole.data(); });
    leftovers_reviewed = leftovers->size();
    return true;
}

// Gives the pages of all gaps back, but for a few at the start, which the next run would only have to fault in.
Room largest_gap() {
    constexpr std::size_t kept = std::size_t{32} << 20;
    Room largest{};
    std::size_t begin = first_used;
    const auto end_gap = [&](std::size_t end) {
        const std::size_t spared = leftovers->empty() ? kept : 0;
        drop_pages_within(own.data() + begin + spared, own.data() + std::min(end, committed.load()));
        if (end - begin > largest.end - largest.begin) largest = {begin, end};
    };
    for (const Region::Leftover& one : *leftovers) {
        const auto offset = static_cast<std::size_t>(one.whole.data() - own.data());
        end_gap(offset);
        begin = offset + one.whole.size();
    }
    end_gap(own.size());
    return largest;
}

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
        if (size > room.end - at || !commit_up_to(at + size)) return nullptr;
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

void Region::open() {
    if (opened) return;
    const LibraryScope scope;
    if (own.empty()) {
        own = largest_possible(wanted_size(), [](std::size_t size) { return reserve_addresses(size); });
        all_start_ = reinterpret_cast<std::uintptr_t>(own.data());
        all_size_ = room.end = own.size();
    }
    if (leftovers == nullptr) leftovers = new std::vector<Leftover>;
    opened = true;
    closing = false;
    const bool reviewed = review_leftovers();
    if (slices != nullptr) return open_slice(leftovers->empty());
    room = reviewed ? largest_gap() : Room{taken.load(), room.end};
    taken = room.begin;
    start_ = all_start_ + room.begin;
    size_ = room.end - room.begin;
}

bool Region::is_open() { return opened; }
void Region::begin_closing() { closing = true; }
bool Region::is_closing() { return closing; }
void Region::leave_behind(const Leftover& leftover) { leftovers->push_back(leftover); }

void Region::close() {
    opened = false;
    closing = true;
    share = {};
    if (slices == nullptr) size_ = 0;
}

bool Region::contains_leftovers() { return slices != nullptr && leftovers != nullptr && !leftovers->empty(); }

void Region::open_slice(bool starts_anew) {
    opened = true;
    if (!starts_anew) return;
    taken = first_used;
    share = {};
}

void Region::reserve_slice(unsigned rank, unsigned ranks) {
    const std::size_t stride = std::bit_floor(shared_size() / ranks);
    slices = new std::vector<FixedPages>;
    for (unsigned i = 0; i < ranks; ++i) slices->emplace_back(shared_begin() + i * stride);
    own = largest_possible(std::min(wanted_size(), stride),
                           [&](std::size_t size) { return reserve_addresses(size, shared_begin() + rank * stride); });
    start_ = all_start_ = reinterpret_cast<std::uintptr_t>(shared_begin());
    size_ = all_size_ = shared_size();
    room.end = own.size();
}

std::size_t Region::shared_size() { return shared_range_in(address_space()); }

// NOLINTNEXTLINE(performance-no-int-to-ptr): the address is agreed beforehand
std::byte* Region::shared_begin() { return reinterpret_cast<std::byte*>(shared_size()); }

std::span<std::byte> Region::used() { return own.first(taken.load(std::memory_order_relaxed)).subspan(room.begin); }

void Region::cover(unsigned rank, std::span<std::byte> used) {
    slices->at(rank).cover_up_to(used.data() + used.size());
}

// A short gap after the last such range is closed, so that the system's list of mappings stays short.
void Region::use_small_pages(std::span<std::byte> bytes) {
    const auto page = static_cast<std::size_t>(getpagesize());
    const auto offset = static_cast<std::size_t>(bytes.data() - own.data());
    const std::size_t end = round_up(offset + bytes.size(), page);
    const std::size_t last = small_pages_end.exchange(end, std::memory_order_relaxed);
    const std::size_t begin = offset - last < std::max(2 * huge_page, offset / 256) ? last : offset / page * page;
    const ErrnoKept kept;
    madvise(own.data() + begin, end - begin, MADV_NOHUGEPAGE);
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
