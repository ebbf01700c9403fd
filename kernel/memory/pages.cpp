#include "kernel/memory/pages.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <new>

#include "common/ring.h"

namespace tidemark::kernel {

Pages::Pages(std::size_t size) : size_(round_up(size, static_cast<std::size_t>(getpagesize()))) {
    const bool huge = size_ >= huge_page / 4;
    if (huge) size_ = round_up(size_, huge_page);
    const std::size_t slack = huge ? huge_page : 0;
    void* mapped =
        mmap(nullptr, size_ + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (mapped == MAP_FAILED) throw std::bad_alloc();
    bytes_ = static_cast<std::byte*>(mapped);
    if (!huge) return;
    const auto address = reinterpret_cast<std::uintptr_t>(mapped);
    const std::size_t before = round_up(address, huge_page) - address;
    if (before != 0) munmap(bytes_, before);
    bytes_ += before;
    munmap(bytes_ + size_, slack - before);
    madvise(bytes_, size_, MADV_HUGEPAGE);
}

Pages::~Pages() {
    if (bytes_ != nullptr) munmap(bytes_, size_);
}

bool is_mapped(const std::byte* address) {
    const int models_errno = errno;
    const std::size_t offset = reinterpret_cast<std::uintptr_t>(address) % static_cast<std::size_t>(getpagesize());
    const bool mapped = msync(const_cast<std::byte*>(address - offset), 1, MS_ASYNC) == 0 || errno != ENOMEM;
    errno = models_errno;
    return mapped;
}

void drop_pages_within(std::byte* begin, const std::byte* end) {
    const std::ptrdiff_t page = getpagesize();
    const auto address = reinterpret_cast<std::uintptr_t>(begin);
    begin += round_up(address, static_cast<std::size_t>(page)) - address;
    if (end - begin >= page) madvise(begin, static_cast<std::size_t>((end - begin) / page * page), MADV_DONTNEED);
}

void FixedPages::cover_up_to(const std::byte* end) {
    if (end <= end_) return;
    const std::size_t size = round_up(static_cast<std::size_t>(end - end_), static_cast<std::size_t>(getpagesize()));
    constexpr int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE;
    if (mmap(end_, size, PROT_READ | PROT_WRITE, flags, -1, 0) != end_) throw std::bad_alloc();
    madvise(end_, size, MADV_HUGEPAGE);
    end_ += size;
}

}  // namespace tidemark::kernel
