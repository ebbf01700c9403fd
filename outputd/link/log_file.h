// An append-only log of frames with checksums, so that a write torn by a crash is recognised.
#pragma once

#include <functional>

#include "outputd/link/files.h"

namespace tidemark::link {

class LogFile {
public:
    struct Place {
        std::uint64_t offset = 0;
        std::uint32_t size = 0;
    };
    using Visitor = std::function<void(const Place&, std::string_view frame)>;

    enum class Sum : bool { crc32, of_saves };  // The second is that of common/checksum.h, and several times as fast.

    static bool begins_with(const std::filesystem::path& path, std::string_view signature);

    // Makes an empty file. `signature` names the format and its version.
    LogFile(std::filesystem::path path, std::string_view signature, Sum sum = Sum::crc32);
    // Shows every whole frame of an existing file. The next frame will replace whatever follows them.
    LogFile(std::filesystem::path path, std::string_view signature, const Visitor& visit, Sum sum = Sum::crc32);

    Place append(std::string_view frame);
    std::string read(const Place& place);
    void sync();
    // A later fsync could succeed without the bytes that this one failed to write, so on failure those from `size` on
    // go.
    void sync_or_cut(std::uint64_t size);
    void rename(const std::filesystem::path& path);
    // Gives up the descriptor until it is needed again.
    void rest() { file_ = {}; }

    const std::filesystem::path& path() const { return path_; }
    std::uint64_t size() const { return size_; }

private:
    const Descriptor& file();
    std::uint32_t sum_of(std::string_view frame) const;

    Sum sum_;
    std::filesystem::path path_;
    Descriptor file_;
    std::uint64_t size_;
    bool torn_ = false;
};

}  // namespace tidemark::link
