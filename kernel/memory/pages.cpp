#include "kernel/memory/pages.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <cstdint>
#include <new>

#include "common/errno_kept.h"
#include "common/ring.h"

extern "C" void* const first_stack __asm__("__libc_stack_end");

namespace tidemark::kernel {
namespace {

constexpr int usable = PROT_READ | PROT_WRITE;
constexpr int anonymous = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

std::byte* map_anywhere(std::size_t size, int protection) {
    void* mapped = mmap(nullptr, size, protection, anonymous, -1, 0);
    if (mapped == MAP_FAILED) throw std::bad_alloc();
    return static_cast<std::byte*>(mapped);
}

void map_at(std::byte* begin, std::size_t size, int protection, int flags = 0) {
    if (mmap(begin, size, protection, anonymous | MAP_FIXED_NOREPLACE | flags, -1, 0) != begin) throw std::bad_alloc();
}

std::byte* map_huge(std::size_t size, int protection, std::byte* at = nullptr) {
    if (at != nullptr) {
        map_at(at, size, protection);
    } else {
        std::byte* mapped = map_anywhere(size + huge_page, protection);
        const auto address = reinterpret_cast<std::uintptr_t>(mapped);
        const std::size_t before = round_up(address, huge_page) - address;
        if (before != 0) munmap(mapped, before);
        at = mapped + before;
        munmap(at + size, huge_page - before);
    }
    madvise(at, size, MADV_HUGEPAGE);
    return at;
}

}  // namespace

Pages::Pages(std::size_t size) : size_(round_up(size, static_cast<std::size_t>(getpagesize()))) {
    const bool huge = size_ >= huge_page / 4;
    if (huge) size_ = round_up(size_, huge_page);
    bytes_ = huge ? map_huge(size_, usable) : map_anywhere(size_, usable);
}

Pages::~Pages() {
    if (bytes_ != nullptr) munmap(bytes_, size_);
}

bool is_mapped(const std::byte* address) {
    const ErrnoKept kept;
    const std::size_t offset = reinterpret_cast<std::uintptr_t>(address) % static_cast<std::size_t>(getpagesize());
    return msync(const_cast<std::byte*>(address - offset), 1, MS_ASYNC) == 0 || errno != ENOMEM;
}

bool is_resident(std::span<std::byte> bytes) {
    const ErrnoKept kept;
    const auto page = static_cast<std::size_t>(getpagesize());
    const auto address = reinterpret_cast<std::uintptr_t>(bytes.data());
    std::array<unsigned char, 512> flags{};
    for (std::size_t at = round_up(address, page) - address; at + page <= bytes.size(); at += flags.size() * page) {
        const std::size_t pages = std::min((bytes.size() - at) / page, flags.size());
        if (mincore(bytes.data() + at, pages * page, flags.data()) != 0) return false;
        if (std::ranges::any_of(std::span(flags).first(pages), [](unsigned char flag) { return (flag & 1) == 0; }))
            return false;
    }
    return true;
}

std::uintptr_t address_space() { return std::bit_ceil(reinterpret_cast<std::uintptr_t>(first_stack)); }

std::byte* reserve_addresses(std::size_t size, std::byte* at) { return map_huge(size, PROT_NONE, at); }

bool commit_pages(std::byte* begin, std::size_t size) {
    const ErrnoKept kept;
    return mprotect(begin, size, usable) == 0;
}

void map_growing_stack(std::byte* begin, std::byte* end) {
    const auto page = static_cast<std::size_t>(getpagesize());
    map_at(begin - page, page, PROT_NONE);  // It ends here even if `ulimit -s` would let it go on.
    map_at(end - page, page, usable, MAP_GROWSDOWN);
}

void drop_pages_within(std::byte* begin, const std::byte* end) {
    const std::ptrdiff_t page = getpagesize();
    const auto address = reinterpret_cast<std::uintptr_t>(begin);
    begin += round_up(address, static_cast<std::size_t>(page)) - address;
    if (end - begin >= page) madvise(begin, static_cast<std::size_t>((end - begin) / page * page), MADV_DONTNEED);
}

void map_fixed(std::byte* begin, std::byte* end) { map_at(begin, static_cast<std::size_t>(end - begin), usable); }

}  // namespace tidemark::kernel
