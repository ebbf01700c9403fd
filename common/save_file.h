// The parts of a saved run's file that every release can read: its header and its checksum. See docs/formats.md.
#pragma once

#include <fcntl.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>
#include <string>

#include "common/checksum.h"

namespace tidemark {

// Of a run that has saved and stopped. It is EX_TEMPFAIL.
inline constexpr int status_saved = 75;

class SaveHeader {
public:
    static constexpr std::string_view magic = "tidemark-save ";
    static constexpr std::string_view version = "1";

    SaveHeader() : text_(std::string(magic).append(version) + '\n') {}
    // `text` is whole lines.
    explicit SaveHeader(std::string text) : text_(std::move(text)) {}

    void add(std::string_view key, std::string value) {
        std::ranges::replace(value, '\n', '?');
        text_.append(key).append(1, ' ').append(value).append(1, '\n');
    }
    std::vector<std::string> all(std::string_view key) const {
        const std::string start = std::string(1, '\n').append(key) + ' ';
        std::vector<std::string> values;
        for (std::size_t at = text_.find(start); at != std::string::npos; at = text_.find(start, at)) {
            at += start.size();
            values.push_back(text_.substr(at, text_.find('\n', at) - at));
        }
        return values;
    }
    // Empty if there is none.
    std::string operator[](std::string_view key) const {
        const std::vector<std::string> values = all(key);
        return values.empty() ? "" : values.front();
    }
    // With the empty line that ends it.
    std::string text() const { return text_ + '\n'; }

private:
    std::string text_;
};

// One that has been found whole.
class SaveFile {
public:
    static std::filesystem::path path_in(const std::filesystem::path& folder) { return folder / "tidemark.save"; }
    static bool is_in(const std::filesystem::path& folder) { return access(path_in(folder).c_str(), F_OK) == 0; }

    // Reads all of it. Throws std::runtime_error.
    explicit SaveFile(const std::filesystem::path& folder)
        : file_(open(path_in(folder).c_str(), O_RDONLY | O_CLOEXEC)) {
        if (!file_ && errno == ENOENT) throw std::runtime_error("no run is saved in " + folder.string());
        if (!file_) throw_errno("cannot read " + path_in(folder).string());
        size_ = static_cast<std::uint64_t>(std::max<off_t>(lseek(file_.get(), 0, SEEK_END), 0));
        std::string start = first_bytes();
        const std::string_view version = std::string_view(start).substr(0, start.find('\n'));
        if (version.starts_with(SaveHeader::magic) && version.substr(SaveHeader::magic.size()) != SaveHeader::version)
            throw std::runtime_error("the save in " + folder.string() + " is damaged, or from a later release");
        const std::size_t end = start.find("\n\n");
        if (!start.starts_with(SaveHeader::magic) || end == std::string::npos || !has_right_checksum())
            throw std::runtime_error("the save in " + folder.string() + " is damaged: its checksum is wrong");
        start.resize(end + 1);
        header_ = SaveHeader(std::move(start));
    }

    const SaveHeader& header() const { return header_; }
    const Descriptor& file() const { return file_; }
    std::uint64_t size() const { return size_; }

private:
    std::string first_bytes() const {
        std::string bytes;
        for (std::array<char, 4096> more{}; bytes.size() < checksum_block * 16 && bytes.find("\n\n") == bytes.npos;) {
            const ssize_t got = pread(file_.get(), more.data(), more.size(), static_cast<off_t>(bytes.size()));
            if (got <= 0) break;
            bytes.append(more.data(), static_cast<std::size_t>(got));
        }
        return bytes;
    }
    bool has_right_checksum() const {
        std::uint64_t stored = 0;
        const std::uint64_t end = size_ - sizeof stored;
        return pread(file_.get(), &stored, sizeof stored, static_cast<off_t>(end)) == sizeof stored &&
               checksum_of_file(file_, 0, end) == stored;
    }

    Descriptor file_;
    std::uint64_t size_ = 0;
    SaveHeader header_;
};

}  // namespace tidemark
