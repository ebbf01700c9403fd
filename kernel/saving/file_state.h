// What a regular file held at a save, so that a resumed run can tell that it still does, and cut it back.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace tidemark::kernel {

// A path below the directory that the process started in is kept relative to it, so that a run can move with its files.
std::string relative_if_below(const std::filesystem::path& path, const std::filesystem::path& start);

struct FileState {
    // Only the last bytes are summed, unless `is_whole`: the model may read the others.
    static FileState of(const std::filesystem::path& path, bool is_whole);

    // Empty if the file begins with what it held. Otherwise such as "is shorter than when the run was saved".
    std::string difference(const std::filesystem::path& path) const;
    // Throws UsageError for a difference.
    void require(const std::filesystem::path& path) const;
    // A file that did not exist is removed. Throws std::system_error.
    void cut_back(const std::filesystem::path& path) const;

    bool exists = false;
    bool is_whole = false;
    std::uint64_t size = 0;
    std::uint64_t sum = 0;
};

// Waits until it is on the disk. Throws std::system_error.
void sync_file(int descriptor, const std::string& name);
// The same, if it can be opened.
void sync_file(const std::filesystem::path& path);

}  // namespace tidemark::kernel
