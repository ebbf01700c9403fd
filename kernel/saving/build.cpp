#include "kernel/saving/build.h"

#include <sys/auxv.h>

#include "common/processor/features.h"
#include "kernel/base/usage_error.h"
#include "kernel/program/loaded_objects.h"

namespace tidemark::kernel {
namespace {

constexpr char own_program[] = "/proc/self/exe";

std::string file_line(const std::string& path) {
    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    return std::to_string(checksum_of_file(file, 0, size_of(file)).value_or(0)) + ' ' + path;
}

std::string sum_in(const std::string& line) { return line.substr(0, line.find(' ')); }
std::string path_in(const std::string& line) { return line.substr(line.find(' ') + 1); }

Extent pages_of(const dl_phdr_info& object, std::span<const ElfW(Phdr)> headers) {
    Extent all;
    for (const ElfW(Phdr) & header : headers) {
        if (header.p_type == PT_LOAD)
            all = all.joined(Extent::of(bytes_at(object.dlpi_addr + header.p_vaddr), header.p_memsz));
    }
    return all;
}

template <class Values>
std::string sum_of(const Values& values) {
    return std::to_string(checksum(std::as_bytes(std::span(values))));
}

}  // namespace

// The C library keeps pointers into the code that Linux maps into every process.
Build::Build() {
    for_each_object([this](const dl_phdr_info& object, std::span<const ElfW(Phdr)> headers) {
        ++count_;
        const Extent pages = pages_of(object, headers);
        if (pages.contains(getauxval(AT_SYSINFO_EHDR))) {
            system_ = sum_of(std::span(bytes_at(pages.begin), pages.size()));
        } else {
            extents_.push_back(pages);
            files_.push_back(file_line(*object.dlpi_name != '\0' ? object.dlpi_name : own_program));
        }
    });
}

void Build::describe(SaveHeader& header) const {
    header.add("processor", sum_of(processor_features()));
    header.add("system", system_);
    header.add("addresses", sum_of(extents_));
    for (const std::string& line : files_) header.add("object", line);
    std::size_t index = 0;
    for_each_object([&](const dl_phdr_info& object, std::span<const ElfW(Phdr)> /*headers*/) {
        if (index++ >= count_) header.add("loaded", file_line(object.dlpi_name));
    });
}

void Build::require_same(const SaveHeader& header) const {
    const auto refuse = [](const std::string& cause) { throw UsageError("cannot resume: the run was saved " + cause); };
    const std::vector<std::string> saved = header.all("object");
    const auto [theirs, ours] = std::ranges::mismatch(saved, files_, {}, sum_in, sum_in);
    if (theirs == saved.begin()) refuse("by another program, or another build of " + header["program"]);
    if (theirs != saved.end()) refuse("with another build of the library " + path_in(*theirs));
    if (ours != files_.end()) refuse("without the library " + path_in(*ours));
    for (const std::string& line : header.all("loaded")) {
        if (file_line(path_in(line)) != line) refuse("with another build of the library " + path_in(line));
    }
    if (header["processor"] != sum_of(processor_features())) refuse("on a processor with other instructions");
    if (header["system"] != system_) refuse("under another build of Linux");
    if (header["addresses"] != sum_of(extents_))
        refuse(
            "with its libraries at other addresses; it needs the same `ulimit -s`, and the same right to `setarch -R`");
}

}  // namespace tidemark::kernel
