// The writing of a memory image. From `getcontext` on, it changes no memory but its buffer and the stack below.
#include <fcntl.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <ucontext.h>

#include "common/ring.h"
#include "kernel/base/usage_error.h"
#include "kernel/memory/pages.h"
#include "kernel/preload/reload.h"
#include "kernel/saving/mappings.h"
#include "kernel/saving/memory_image.h"
#include "kernel/saving/summed_output.h"

namespace tidemark::kernel {
namespace {

using Kind = ImageRecord::Kind;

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
    ImageWriter(SummedOutput& out, std::span<const Extent> objects, const ExtentSet& left_out)
        : out_(out), objects_(objects), left_out_(left_out) {}

    void put(const Mapping& mapping) {
        if (mapping.name() == "[vdso]") out_.put(ImageRecord{Kind::vdso, 0, mapping.pages.begin, mapping.pages.end});
        if (comes_with_new_process(mapping)) return;
        if (mapping.is_shared) refuse(mapping, "a shared mapping that can be written");
        if (mapping.name() == "[heap]") refuse(mapping, "memory from sbrk");
        const auto [begin, end] = without_first_copy(mapping.pages);
        const bool is_readable = (mapping.protection & PROT_READ) != 0;
        out_.put(ImageRecord{Kind::map, mapping.grows_down ? MAP_GROWSDOWN : 0, begin, end});
        if (mapping.advice != 0) out_.put(ImageRecord{Kind::advise, mapping.advice, begin, end});
        if (mapping.has_own_pages || (mapping.has_file && is_readable)) {
            out_.put(ImageRecord{Kind::protect, PROT_READ | PROT_WRITE, begin, end});
            if (!is_readable) mprotect(bytes_at(begin), end - begin, PROT_READ);
            put_pages(mapping.has_file ? part_in_file(mapping) : mapping.pages, mapping.has_file);
            if (!is_readable) mprotect(bytes_at(begin), end - begin, mapping.protection);
        }
        out_.put(ImageRecord{Kind::protect, mapping.protection, begin, end});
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

    void put_pages(Extent pages, bool has_file) {
        left_out_.for_each_part(pages, false, [&](Extent part) {
            page_map_.for_each_filled_run(part, has_file, [&](Extent run) {
                out_.put(ImageRecord{Kind::bytes, 0, run.begin, run.end});
                out_.put_bytes(run);
            });
        });
    }

    SummedOutput& out_;
    std::span<const Extent> objects_;
    const ExtentSet& left_out_;
    const std::size_t page_size_ = static_cast<std::size_t>(getpagesize());
    PageMap page_map_;
};

[[gnu::noinline]] void write_image(const Descriptor& file, std::string_view header, std::span<const Extent> objects,
                                   const ExtentSet& left_out, const ImageRecord& last) {
    SummedOutput out(file);
    out.put_bytes(Extent::of(header.data(), header.size()));
    ImageWriter writer(out, objects, left_out);
    Mapping mapping;
    for (Mappings all; all.next(mapping);) writer.put(mapping);
    out.put(last);
    out.finish();
}

// Symbols are bound when they are first called, which changes memory. That is harmless: either value works.
constinit ucontext_t saved_registers{};
constinit const Handover* volatile handed_over = nullptr;

}  // namespace

const Handover* write_memory_image(const Descriptor& file, std::string_view header, std::span<const Extent> objects,
                                   const ExtentSet& left_out) {
    handed_over = nullptr;
    getcontext(&saved_registers);
    if (handed_over != nullptr) return handed_over;
    write_image(file, header, objects, left_out,
                {Kind::end, 0, address_of(&saved_registers), address_of(const_cast<const Handover**>(&handed_over))});
    return handed_over;  // Not a tail call, which would give this frame up.
}

}  // namespace tidemark::kernel
