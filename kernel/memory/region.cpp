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
#include "kernel/base/extent_set.h"
#include "kernel/memory/heap.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t small_start = std::size_t{128} << 10;
constexpr std::size_t thread_share = std::size_t{64} << 10;

constexpr std::size_t first_used = huge_page - small_start;

TIDEMARK_PROCESS_LOCAL std::span<std::byte> own;
TIDEMARK_PROCESS_LOCAL std::atomic<std::size_t> taken = first_used;  // a counter only: it publishes nothing
// Stored by commit_up_to and loaded by it on other threads. It never falls, for closed pages may lie below it.
TIDEMARK_PROCESS_LOCAL std::atomic<std::size_t> committed = 0;
TIDEMARK_PROCESS_LOCAL std::atomic<std::size_t> small_pages_end = 0;  // a hint only
TIDEMARK_PROCESS_LOCAL ExtentSet* slices = nullptr;                   // what is reserved of them
TIDEMARK_PROCESS_LOCAL SegmentSource* segment_source = nullptr;
constinit thread_local std::span<std::byte> share;

// Offsets into `own`, as `taken` is.
struct Room {
    std::size_t begin;
    std::size_t end;
};

TIDEMARK_PROCESS_LOCAL Room room{first_used, 0};  // of the present run, or the last
TIDEMARK_PROCESS_LOCAL bool opened = false;
TIDEMARK_PROCESS_LOCAL bool closing = false;
TIDEMARK_PROCESS_LOCAL std::vector<Region::Leftover>* left_behind = nullptr;
TIDEMARK_PROCESS_LOCAL std::size_t leftovers_reviewed = 0;  // how many were in use at the last review

// A model that frees nothing would otherwise pay for all earlier runs in each. Returns whether it has looked.
bool review_leftovers() {
    constexpr std::size_t few = 100'000;
    if (leftovers_reviewed > few && left_behind->size() < 2 * leftovers_reviewed) return false;
    std::erase_if(*left_behind, [](const Region::Leftover& one) { return !one.is_in_use(one.blocks); });
    std::ranges::sort(*left_behind, {}, [](const Region::Leftover& one) { return one.whole.data(); });
    leftovers_reviewed = left_behind->size();
    return true;
}

// Gives the pages of all gaps back, but for a few at the start, which the next run would only have to fault in.
Room largest_gap() {
    constexpr std::size_t kept = std::size_t{32} << 20;
    Room largest{};
    std::size_t begin = first_used;
    const auto end_gap = [&](std::size_t end) {
        const std::size_t spared = left_behind->empty() ? kept : 0;
        drop_pages_within(own.data() + begin + spared, own.data() + std::min(end, committed.load()));
        if (end - begin > largest.end - largest.begin) largest = {begin, end};
    };
    for (const Region::Leftover& one : *left_behind) {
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
        for (std::size_t last = known; last < size && !committed.compare_exchange_weak(last, size);) continue;
        return true;
    };
    return commit(end + end / 8) || commit(end);
}

std::byte* take_shared(std::size_t size) {
    if (slices != nullptr) size = round_up(size, static_cast<std::size_t>(getpagesize()));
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

// A short gap after the last such range is closed, so that the system's list of mappings stays short.
void use_small_pages(std::span<std::byte> bytes) {
    const auto page = static_cast<std::size_t>(getpagesize());
    const auto offset = address_of(bytes.data()) - address_of(own.data());
    if (offset >= own.size()) return;
    const std::size_t end = round_up(offset + bytes.size(), page);
    const std::size_t last = small_pages_end.exchange(end, std::memory_order_relaxed);
    const std::size_t begin = offset - last < std::max(2 * huge_page, offset / 256) ? last : offset / page * page;
    const ErrnoKept kept;
    madvise(own.data() + begin, end - begin, MADV_NOHUGEPAGE);
}

// LPs are often alike. If one has at once filled a large block, the next few of that size are taken to be filled too.
bool is_likely_filled(std::span<std::byte> segment) {
    constexpr unsigned taken_on_trust = 15;
    constexpr std::size_t largest = std::size_t{64} << 20;
    static constinit thread_local std::span<std::byte> sample;
    static constinit thread_local unsigned since_sample = 0;
    if (segment.size() < huge_page || segment.size() > largest) return false;
    const std::span<std::byte> block = sample.first(sample.size() - sample.size() / 8);  // less the segment's slack
    if (segment.size() == sample.size() && since_sample++ < taken_on_trust && is_resident(block)) return true;
    sample = segment;
    since_sample = 0;
    return false;
}

// Other ranks' slices are reserved only as far as they are used here, because `ulimit -v` counts addresses.
void reserve_for(Extent pages) {
    const LibraryScope scope;
    slices->for_each_part({pages.begin / huge_page * huge_page, round_up(pages.end, huge_page)}, false,
                          [](Extent part) {
                              reserve_addresses(part.size(), bytes_at(part.begin));
                              slices->add(part);
                          });
}

void close_other_slices() {
    slices->for_each_part({0, address_of(own.data())}, true, Region::close_pages);
    slices->for_each_part({address_of(own.data()) + own.size(), UINTPTR_MAX}, true, Region::close_pages);
}

void change_access(Extent pages, int protection) {
    if (pages.empty()) return;
    reserve_for(pages);
    if (mprotect(bytes_at(pages.begin), pages.size(), protection) != 0) throw std::bad_alloc();
}

}  // namespace

std::byte* take_segment(const Heap& heap, std::size_t size, bool is_sparse) {
    std::byte* segment = segment_source != nullptr ? segment_source->take(heap, size) : Region::take(size);
    if (segment != nullptr && is_sparse && !is_likely_filled({segment, size})) use_small_pages({segment, size});
    return segment;
}

void Region::open() {
    if (opened) return;
    const LibraryScope scope;
    if (own.empty()) {
        own = largest_possible(wanted_size(), [](std::size_t size) { return reserve_addresses(size); });
        all_start_ = reinterpret_cast<std::uintptr_t>(own.data());
        all_size_ = room.end = own.size();
    }
    if (left_behind == nullptr) left_behind = new std::vector<Leftover>;
    opened = true;
    closing = false;
    const bool reviewed = review_leftovers();
    if (slices != nullptr) {
        start_ = all_start_;
        size_ = all_size_;
        return open_slice(left_behind->empty());
    }
    room = reviewed ? largest_gap() : Room{taken.load(), room.end};
    taken = room.begin;
    start_ = all_start_ + room.begin;
    size_ = room.end - room.begin;
}

bool Region::has_source() { return segment_source != nullptr; }
bool Region::is_open() { return opened; }
void Region::begin_closing() { closing = true; }
bool Region::is_closing() { return closing; }
void Region::leave_behind(std::span<const Leftover> more) {
    left_behind->insert(left_behind->end(), more.begin(), more.end());
}

void Region::close() {
    opened = false;
    closing = true;
    share = {};
    if (slices == nullptr) size_ = 0;
}

bool Region::contains_leftovers() {
    return slices != nullptr && !is_narrowed() && left_behind != nullptr && !left_behind->empty();
}

void Region::narrow_to_unused() {
    start_ = unused().begin;
    size_ = unused().size();
}

void Region::open_slice(bool starts_anew) {
    opened = true;
    if (!starts_anew) return;
    close_other_slices();
    open_pages(Extent::of(own.data(), committed.load()));
    taken = first_used;
    share = {};
}

void Region::reserve_slice(unsigned rank, unsigned ranks) {
    const std::size_t stride = std::bit_floor(shared_size() / ranks);
    slices = new ExtentSet;
    start_ = all_start_ = reinterpret_cast<std::uintptr_t>(shared_begin());
    size_ = all_size_ = shared_size();
    move_slice(Extent::of(shared_begin() + rank * stride, stride));
}

void Region::move_slice(Extent addresses) {
    if (!own.empty()) munmap(own.data(), own.size());
    own = largest_possible(std::min(wanted_size(), addresses.size()),
                           [&](std::size_t size) { return reserve_addresses(size, bytes_at(addresses.begin)); });
    slices->clear();
    slices->add(Extent::of(own.data(), own.size()));
    room.end = own.size();
}

const ExtentSet& Region::reserved() { return *slices; }

std::size_t Region::shared_size() { return shared_range_in(address_space()); }

// NOLINTNEXTLINE(performance-no-int-to-ptr): the address is agreed beforehand
std::byte* Region::shared_begin() { return reinterpret_cast<std::byte*>(shared_size()); }

std::span<std::byte> Region::used() { return own.first(taken.load(std::memory_order_relaxed)).subspan(room.begin); }

Extent Region::unused() { return {address_of(own.data()) + taken.load(), address_of(own.data()) + room.end}; }

void Region::take_up_to(Address end) {
    if (end > unused().begin && take_shared(end - unused().begin) == nullptr) throw std::bad_alloc();
}

void Region::open_pages(Extent pages) { change_access(pages, PROT_READ | PROT_WRITE); }
void Region::protect_pages(Extent pages) { change_access(pages, PROT_NONE); }

// A new mapping, so that it becomes one with its neighbours again.
void Region::close_pages(Extent pages) {
    if (pages.empty()) return;
    reserve_for(pages);
    constexpr int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED;
    if (mmap(bytes_at(pages.begin), pages.size(), PROT_NONE, flags, -1, 0) == MAP_FAILED) throw std::bad_alloc();
    madvise(bytes_at(pages.begin), pages.size(), MADV_HUGEPAGE);
}

void Region::install_pages(Extent pages, void* mapping) {
    reserve_for(pages);
    if (mremap(mapping, pages.size(), pages.size(), MREMAP_MAYMOVE | MREMAP_FIXED, bytes_at(pages.begin)) == MAP_FAILED)
        throw std::bad_alloc();
}

void Region::close_all_pages() {
    close_other_slices();
    close_pages({address_of(own.data()) + first_used, unused().begin});
}

void Region::set_source(SegmentSource* source) { segment_source = source; }
std::byte* Region::take_pages(std::size_t size) { return take_shared(size); }

std::span<const Region::Leftover> Region::leftovers() {
    if (left_behind == nullptr) return {};
    review_leftovers();
    return *left_behind;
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
