// The writing of a memory image. From `getcontext` on, it changes no memory but its buffer and the stack below.
#include <fcntl.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <ucontext.h>

#include "common/checksum.h"
#include "common/ring.h"
#include "kernel/base/usage_error.h"
#include "kernel/memory/pages.h"
#include "kernel/preload/reload.h"
#include "kernel/saving/mappings.h"
#include "kernel/saving/memory_image.h"

namespace tidemark::kernel {
namespace {

using Kind = ImageRecord::Kind;

// It sums a copy, because the stack changes while it is read.
class SummedOutput {
public:
    // A shared mapping never becomes one with its neighbours.
    explicit SummedOutput(const Descriptor& file)
        : file_(file.get()),
          block_(mmap(nullptr, checksum_block, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0)) {
        if (block_ == MAP_FAILED) throw_errno("cannot get memory");
    }
    ~SummedOutput() { munmap(block_, checksum_block); }
    SummedOutput(const SummedOutput&) = delete;
    SummedOutput& operator=(const SummedOutput&) = delete;

    Address buffer() const { return address_of(block_); }
    void put(const ImageRecord& record) { put(Extent::of(&record, sizeof record)); }
    void put(Extent bytes) {
        while (!bytes.empty()) {
            const std::size_t size = std::min(bytes.size(), checksum_block - used_);
            std::memcpy(bytes_at(buffer() + used_), bytes_at(bytes.begin), size);
            bytes.begin += size;
            if ((used_ += size) == checksum_block) flush();
        }
    }
    void finish() {
        if (used_ != 0) flush();
        write_all(std::as_bytes(std::span(&sum_, 1)));
    }

private:
    // The disk works while the next blocks are copied.
    void flush() {
        constexpr off_t batch = off_t{8} << 20;
        const std::span bytes(bytes_at(buffer()), std::exchange(used_, 0));
        sum_ = checksum(bytes, sum_);
        write_all(bytes);
        if (written_ % batch == 0) sync_file_range(file_, written_ - batch, batch, SYNC_FILE_RANGE_WRITE);
    }
    void write_all(std::span<const std::byte> bytes) {
        while (!bytes.empty()) {
            const ssize_t size = pwrite(file_, bytes.data(), bytes.size(), written_);
            if (size < 0) throw_errno("cannot write");
            bytes = bytes.subspan(static_cast<std::size_t>(size));
            written_ += size;
        }
    }

    int file_;
    void* block_;
    std::size_t used_ = 0;
    off_t written_ = 0;
    std::uint64_t sum_ = 0;
};

// Where the preloaded library has started the program again, the first copy and all that was mapped with it are dead.
bool is_of_first_copy(Address address) {
    const Address fixed = reloaded_below(address_space());
    const Address programs = address_space() / 3 * 2;
    const bool is_reloaded = is_reloaded_at(getauxval(AT_BASE), address_space());
    return is_reloaded && (address >= fixed || address - (programs - huge_page) < address_space() / 32);
}

// Reserved addresses below that point become one mapping with those that fill the gaps above it.
Extent without_first_copy(Extent pages) {
    const Address fixed = reloaded_below(address_space());
    return pages.contains(fixed) && is_of_first_copy(fixed) ? Extent{pages.begin, fixed} : pages;
}

[[noreturn]] void refuse(const Mapping& mapping, const char* kind) {
    throw UsageError(std::string("the run cannot be saved: it has ") + kind + " (" + mapping.path.data() + ")");
}

class ImageWriter {
public:
    ImageWriter(SummedOutput& out, std::span<const Extent> objects) : out_(out), objects_(objects) {}

    void put(const Mapping& mapping) {
        if (mapping.name() == "[vdso]") out_.put({Kind::vdso, 0, mapping.pages.begin, mapping.pages.end});
        if (comes_with_new_process(mapping)) return;
        if (mapping.is_shared) refuse(mapping, "a shared mapping that can be written");
        if (mapping.name() == "[heap]") refuse(mapping, "memory from sbrk");
        const auto [begin, end] = without_first_copy(mapping.pages);
        const bool is_readable = (mapping.protection & PROT_READ) != 0;
        out_.put({Kind::map, mapping.grows_down ? MAP_GROWSDOWN : 0, begin, end});
        if (mapping.advice != 0) out_.put({Kind::advise, mapping.advice, begin, end});
        if (mapping.has_own_pages || (mapping.has_file && is_readable)) {
            out_.put({Kind::protect, PROT_READ | PROT_WRITE, begin, end});
            if (!is_readable) mprotect(bytes_at(begin), end - begin, PROT_READ);
            put_pages(mapping.has_file ? part_in_file(mapping) : mapping.pages, mapping.has_file);
            if (!is_readable) mprotect(bytes_at(begin), end - begin, mapping.protection);
        }
        out_.put({Kind::protect, mapping.protection, begin, end});
    }

private:
    bool is_of_object(const Mapping& mapping) const {
        return std::ranges::any_of(objects_, [&](Extent one) { return one.contains(mapping.pages.begin); });
    }

    // A debugger's breakpoints are left out with the code.
    bool comes_with_new_process(const Mapping& mapping) const {
        const std::string_view name = mapping.name();
        if (name.starts_with('[') && name != "[heap]" && !name.starts_with("[anon")) return true;
        if (mapping.pages.begin == out_.buffer() || is_of_first_copy(mapping.pages.begin)) return true;
        const bool is_changed = mapping.has_own_pages && (mapping.protection & PROT_EXEC) == 0;
        return mapping.has_file && is_of_object(mapping) && (mapping.protection & PROT_WRITE) == 0 && !is_changed;
    }

    // A page past the end of the file would fault.
    Extent part_in_file(const Mapping& mapping) const {
        if (is_of_object(mapping)) return mapping.pages;
        struct stat status {};
        if (stat(mapping.path.data(), &status) != 0 || !S_ISREG(status.st_mode))
            refuse(mapping, "a mapping of a device or of a deleted file");
        const std::size_t size = round_up(static_cast<std::size_t>(status.st_size), page_size_);
        return mapping.pages.within({0, mapping.pages.begin + size - std::min<std::size_t>(size, mapping.offset)});
    }

    bool holds_anything(Address page, bool has_file) {
        if (!has_file && !page_map_.may_be_used(page)) return false;
        return word_at(page) != 0 ||
               std::memcmp(bytes_at(page), bytes_at(page + word_size), page_size_ - word_size) != 0;
    }

    // In runs that are still in the cache when they are copied.
    void put_pages(Extent pages, bool has_file) {
        for (Address begin = pages.begin; begin < pages.end;) {
            Address end = begin;
            while (end < pages.end && end - begin < huge_page && holds_anything(end, has_file)) end += page_size_;
            if (end != begin) out_.put({Kind::bytes, 0, begin, end});
            out_.put(Extent{begin, end});
            begin = std::max(end, begin + page_size_);
        }
    }

    SummedOutput& out_;
    std::span<const Extent> objects_;
    const std::size_t page_size_ = static_cast<std::size_t>(getpagesize());
    PageMap page_map_;
};

[[gnu::noinline]] void write_image(const Descriptor& file, std::string_view header, std::span<const Extent> objects,
                                   const ImageRecord& last) {
    SummedOutput out(file);
    out.put(Extent::of(header.data(), header.size()));
    ImageWriter writer(out, objects);
    Mapping mapping;
    for (Mappings all; all.next(mapping);) writer.put(mapping);
    out.put(last);
    out.finish();
}

// Symbols are bound when they are first called, which changes memory. That is harmless: either value works.
constinit ucontext_t saved_registers{};
constinit const Handover* volatile handed_over = nullptr;

}  // namespace

const Handover* write_memory_image(const Descriptor& file, std::string_view header, std::span<const Extent> objects) {
    handed_over = nullptr;
    getcontext(&saved_registers);
    if (handed_over != nullptr) return handed_over;
    write_image(file, header, objects,
                {Kind::end, 0, address_of(&saved_registers), address_of(const_cast<const Handover**>(&handed_over))});
    return handed_over;  // Not a tail call, which would give this frame up.
}

}  // namespace tidemark::kernel
