// Gives every rank the same addresses where Linux will not turn its randomisation off, as under Docker's default rules.
//
// Linux puts a new mapping into the highest gap below a random address. With all gaps above a fixed address filled, it
// is predictable. The program and its loader are then mapped a second time, and started as Linux would start them.
#include "kernel/preload/reload.h"

#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstring>
#include <span>
#include <string_view>

#include "common/processor.h"
#include "common/ring.h"
#include "kernel/base/address.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {
namespace {

constexpr int anonymous = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

std::size_t page_size() { return static_cast<std::size_t>(getpagesize()); }

// False if mappings then do not begin just below the fixed address, as when `ulimit -v` counts them.
bool fill_high_addresses() {
    const Address fixed = reloaded_below(address_space());
    for (std::size_t size = address_space() / 8; size >= page_size();) {
        void* taken = mmap(nullptr, size, PROT_NONE, anonymous, -1, 0);
        if (taken == MAP_FAILED) return false;
        if (address_of(taken) >= fixed) continue;
        munmap(taken, size);
        if (size == page_size()) return address_of(taken) + size == fixed;
        size /= 2;
    }
    return false;
}

// An ELF file. The program's own `open` and `close` are not ready yet.
class Image {
public:
    explicit Image(const char* path) : file_(static_cast<int>(syscall(SYS_openat, AT_FDCWD, path, O_RDONLY))) {
        const bool has_header = read_at(0, &header_, sizeof header_) && header_.e_phnum <= all_.size();
        if (has_header && read_at(header_.e_phoff, all_.data(), header_.e_phnum * sizeof all_[0]))
            segments_ = std::span(all_).first(header_.e_phnum);
    }
    ~Image() { syscall(SYS_close, file_); }
    Image(const Image&) = delete;
    Image& operator=(const Image&) = delete;

    bool is_readable() const { return !segments_.empty(); }
    Address entry() const { return base_ + header_.e_entry; }
    Address base() const { return base_; }
    const ElfW(Phdr) * find(unsigned type) const {
        const auto found = std::ranges::find(segments_, type, &ElfW(Phdr)::p_type);
        return found != segments_.end() ? &*found : nullptr;
    }
    bool read_at(std::size_t offset, void* bytes, std::size_t size) const {
        return syscall(SYS_pread64, file_, bytes, size, offset) == static_cast<long>(size);
    }

    // A program that is not position independent takes the place of its first copy.
    bool map() {
        Address end = 0;
        for (const ElfW(Phdr) & segment : segments_) end = std::max(end, segment.p_vaddr + segment.p_memsz);
        if (header_.e_type == ET_DYN) {
            void* room = mmap(nullptr, end + huge_page, PROT_NONE, anonymous, -1, 0);
            if (room == MAP_FAILED) return false;
            base_ = round_up(address_of(room), huge_page);
        }
        return std::ranges::all_of(segments_,
                                   [&](const ElfW(Phdr) & one) { return one.p_type != PT_LOAD || map(one); });
    }

private:
    bool map(const ElfW(Phdr) & segment) const {
        const int access = ((segment.p_flags & PF_R) != 0 ? PROT_READ : 0) |
                           ((segment.p_flags & PF_W) != 0 ? PROT_WRITE : 0) |
                           ((segment.p_flags & PF_X) != 0 ? PROT_EXEC : 0);
        const Address begin = base_ + segment.p_vaddr;
        const Address page = begin / page_size() * page_size();
        const Address file_end = begin + segment.p_filesz;
        const Address zeros = segment.p_filesz != 0 ? round_up(file_end, page_size()) : page;
        const Address end = round_up(begin + segment.p_memsz, page_size());
        const auto offset = static_cast<off_t>(segment.p_offset - (begin - page));
        if (zeros != page &&
            mmap(bytes_at(page), zeros - page, access, MAP_PRIVATE | MAP_FIXED, file_, offset) == MAP_FAILED)
            return false;
        if (segment.p_memsz > segment.p_filesz && zeros != page) std::memset(bytes_at(file_end), 0, zeros - file_end);
        return end <= zeros || mmap(bytes_at(zeros), end - zeros, access, anonymous | MAP_FIXED, -1, 0) != MAP_FAILED;
    }

    int file_;
    ElfW(Ehdr) header_{};
    std::array<ElfW(Phdr), 64> all_{};
    std::span<const ElfW(Phdr)> segments_;
    Address base_ = 0;
};

// Returns the loader's entry, or 0. `auxiliary` is the vector that Linux has put after the environment.
Address map_program_again(ElfW(auxv_t) * auxiliary) {
    Image program("/proc/self/exe");
    const ElfW(Phdr)* interpreter = program.find(PT_INTERP);
    const ElfW(Phdr)* headers = program.find(PT_PHDR);
    std::array<char, PATH_MAX> path{};
    if (interpreter == nullptr || headers == nullptr ||
        !program.read_at(interpreter->p_offset, path.data(), std::min(interpreter->p_filesz, path.size() - 1)))
        return 0;
    Image loader(path.data());
    if (!loader.is_readable() || !fill_high_addresses() || !loader.map() || !program.map()) return 0;
    for (; auxiliary->a_type != AT_NULL; ++auxiliary) {
        if (auxiliary->a_type == AT_PHDR) auxiliary->a_un.a_val = program.base() + headers->p_vaddr;
        if (auxiliary->a_type == AT_ENTRY) auxiliary->a_un.a_val = program.entry();
        if (auxiliary->a_type == AT_BASE) auxiliary->a_un.a_val = loader.base();
    }
    return loader.entry();
}

// The library is linked to be initialised first, so nothing has allocated, or changed the environment. If this fails,
// the ranks find that their layouts differ.
[[gnu::constructor]] void reload_if_asked(int /*argc*/, char** argv, char** environment) {
    char* value = nullptr;
    for (; *environment != nullptr; ++environment) {
        const std::string_view name = restart_variable;
        const std::string_view entry = *environment;
        if (entry.starts_with(name) && entry.size() == name.size() + 2) value = *environment + name.size() + 1;
    }
    if (value == nullptr || *value != addresses_are_random) return;
    *value = addresses_are_fixed;
    if (const Address entry = map_program_again(reinterpret_cast<ElfW(auxv_t)*>(environment + 1)); entry != 0)
        start_program(entry, argv - 1);
}

}  // namespace
}  // namespace tidemark::kernel
