// What every release can read of a saved run's files: the header and the checksums. See docs/saving.md.
#pragma once

#include <fcntl.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <tuple>

#include "common/checksum.h"

namespace tidemark {

// Of a run that has saved and stopped. It is EX_TEMPFAIL.
inline constexpr int status_saved = 75;

inline std::uint64_t size_of(const Descriptor& file) {
    return static_cast<std::uint64_t>(std::max<off_t>(lseek(file.get(), 0, SEEK_END), 0));
}

// The checksum that the file ends in, if it is that of all before it.
inline std::optional<std::uint64_t> checksum_at_end(const Descriptor& file) {
    std::uint64_t stored = 0;
    const std::uint64_t end = size_of(file) - sizeof stored;
    if (pread(file.get(), &stored, sizeof stored, static_cast<off_t>(end)) != sizeof stored) return std::nullopt;
    return checksum_of_file(file, 0, end) == stored ? std::optional(stored) : std::nullopt;
}

class SaveHeader {
public:
    static constexpr std::string_view magic = "tidemark-save ";
    static constexpr std::string_view version = "2";
    static bool is_known(std::string_view number) { return number == "1" || number == version; }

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

// A file of a save that holds one rank's LPs.
struct SavedPart {
    static constexpr std::string_view prefix = "tidemark.part-";

    // As a line of the header has it.
    static SavedPart from(const std::string& line) {
        return {line.substr(line.find(' ') + 1), std::strtoull(line.c_str(), nullptr, 10)};
    }
    std::string line() const { return std::to_string(sum) + ' ' + name; }

    // Reads all of it, and returns its size. Throws std::runtime_error.
    std::uint64_t check(const std::filesystem::path& folder) const {
        const std::string start = "the save in " + folder.string() + " is damaged: its part " + name;
        const Descriptor file(open((folder / name).c_str(), O_RDONLY | O_CLOEXEC));
        if (!file && errno == ENOENT) throw std::runtime_error(start + " is missing");
        if (!file) throw_errno("cannot read " + (folder / name).string());
        if (checksum_at_end(file) != sum) throw std::runtime_error(start + " has a wrong checksum");
        return size_of(file);
    }

    static auto fields(auto& self) { return std::tie(self.name, self.sum); }

    std::string name;
    std::uint64_t sum = 0;
};

// One that has been found whole. Its parts have not been looked at.
class SaveFile {
public:
    static std::filesystem::path path_in(const std::filesystem::path& folder) { return folder / "tidemark.save"; }
    static bool is_in(const std::filesystem::path& folder) { return access(path_in(folder).c_str(), F_OK) == 0; }

    // Reads all of it. Throws std::runtime_error.
    explicit SaveFile(const std::filesystem::path& folder)
        : file_(open(path_in(folder).c_str(), O_RDONLY | O_CLOEXEC)) {
        if (!file_ && errno == ENOENT) throw std::runtime_error("no run is saved in " + folder.string());
        if (!file_) throw_errno("cannot read " + path_in(folder).string());
        const std::string start = header_text(file_);
        const std::string_view line = std::string_view(start).substr(0, start.find('\n'));
        if (line.starts_with(SaveHeader::magic) && !SaveHeader::is_known(line.substr(SaveHeader::magic.size())))
            throw std::runtime_error("the save in " + folder.string() + " is damaged, or from a later release");
        if (!line.starts_with(SaveHeader::magic) || !checksum_at_end(file_))
            throw std::runtime_error("the save in " + folder.string() + " is damaged: its checksum is wrong");
        header_ = SaveHeader(start);
    }

    const SaveHeader& header() const { return header_; }
    const Descriptor& file() const { return file_; }

    // Unchecked, and without the empty line. Empty if there is none.
    static std::string header_text(const Descriptor& file) {
        std::string bytes;
        for (std::array<char, 4096> more{}; bytes.size() < checksum_block * 16;) {
            const ssize_t got = pread(file.get(), more.data(), more.size(), static_cast<off_t>(bytes.size()));
            if (got <= 0) break;
            bytes.append(more.data(), static_cast<std::size_t>(got));
            if (const std::size_t end = bytes.find("\n\n"); end != std::string::npos) return bytes.substr(0, end + 1);
        }
        return "";
    }

private:
    Descriptor file_;
    SaveHeader header_;
};

}  // namespace tidemark
