#include "kernel/saving/file_state.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "common/checksum.h"
#include "kernel/base/usage_error.h"

namespace tidemark::kernel {
namespace {

std::optional<std::uint64_t> size_of_file(const std::filesystem::path& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
    return status.st_size;
}

// 0 for a file that the user may only write.
std::uint64_t sum_up_to(const std::filesystem::path& path, std::uint64_t size, bool is_whole) {
    constexpr std::uint64_t last_bytes = 4096;
    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    return checksum_of_file(file, is_whole ? 0 : size - std::min(size, last_bytes), size).value_or(0);
}

}  // namespace

std::string relative_if_below(const std::filesystem::path& path, const std::filesystem::path& start) {
    const std::filesystem::path relative = path.lexically_relative(start);
    return relative.empty() || *relative.begin() == ".." ? path : relative;
}

FileState FileState::of(const std::filesystem::path& path, bool is_whole) {
    const std::optional<std::uint64_t> size = size_of_file(path);
    return size ? FileState{true, is_whole, *size, sum_up_to(path, *size, is_whole)} : FileState{};
}

std::string FileState::difference(const std::filesystem::path& path) const {
    if (!exists) return "";
    const std::optional<std::uint64_t> now = size_of_file(path);
    if (!now) return "is missing";
    if (*now < size) {
        return "is shorter than when the run was saved (" + std::to_string(*now) + " bytes, not " +
               std::to_string(size) + ")";
    }
    return sum_up_to(path, size, is_whole) != sum ? "has changed since the run was saved" : "";
}

void FileState::require(const std::filesystem::path& path) const {
    if (const std::string found = difference(path); !found.empty())
        throw UsageError("cannot resume: " + path.string() + ' ' + found);
}

void FileState::cut_back(const std::filesystem::path& path) const {
    const std::optional<std::uint64_t> now = size_of_file(path);
    if (!now || (exists && *now == size)) return;
    if ((exists ? truncate(path.c_str(), static_cast<off_t>(size)) : unlink(path.c_str())) != 0)
        throw_errno("cannot cut " + path.string() + " back to the saved point");
}

void sync_file(int descriptor, const std::string& name) {
    if (fsync(descriptor) != 0 && errno != EINVAL && errno != EROFS) throw_errno("cannot write " + name);
}

void sync_file(const std::filesystem::path& path) {
    if (const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC)); file) sync_file(file.get(), path);
}

}  // namespace tidemark::kernel
