// One rank's part of a save: a stream of pieces with its LPs and events, and then the pages of their heaps.
#pragma once

#include <filesystem>

#include "common/save_file.h"
#include "kernel/base/extent_set.h"
#include "kernel/base/packer.h"
#include "kernel/saving/summed_output.h"

namespace tidemark::kernel {

// Its functions throw std::system_error.
class PartWriter {
public:
    explicit PartWriter(const std::filesystem::path& path);

    // Returns when what `write` has packed is on the disk.
    void put_stream(const std::function<void(Packer&)>& write);
    // The same for the whole part. Returns its checksum.
    std::uint64_t finish(std::span<const Extent> pages);

private:
    Descriptor file_;
    SummedOutput out_{file_};
};

// These two throw std::system_error.
void read_stream(const std::filesystem::path& part, const std::function<void(Unpacker&)>& read);
// Opens these pages of the Region, with what the parts have of them.
void load_pages(std::span<const std::string> parts, std::span<const Extent> pages);

// Reads all of them. Empty if they are whole.
std::string fault_of_parts(const std::filesystem::path& folder, std::span<const SavedPart> parts);
// Those that the folder's save does not name.
void remove_unused_parts(const std::filesystem::path& folder);

}  // namespace tidemark::kernel
