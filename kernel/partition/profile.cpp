#include "kernel/partition/profile.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <fstream>
#include <optional>
#include <vector>

#include "kernel/base/usage_error.h"

namespace tidemark::kernel {
namespace {

constexpr std::string_view title = "tidemark-profile";
constexpr std::uint64_t format_version = 1;
constexpr std::string_view blanks = " \t,;\"";

template <std::size_t count>
std::optional<std::array<std::uint64_t, count>> numbers_in(std::string_view text) {
    std::array<std::uint64_t, count> numbers{};
    for (std::uint64_t& number : numbers) {
        text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
        const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
        if (error != std::errc{}) return std::nullopt;
        text = {end, text.end()};
    }
    if (text.find_first_not_of(blanks) != text.npos) return std::nullopt;
    return numbers;
}

// A profile is ASCII, so this decodes all that matters of any encoding. Empty at the end of the file.
std::optional<std::string> next_line(std::istream& file) {
    constexpr std::size_t longest = 1024;
    if (file.peek() == EOF) return std::nullopt;
    std::string line;
    for (std::size_t bytes = 0; bytes < longest; ++bytes) {
        const int c = file.get();
        if (c == '\r') {
            while (bytes++ < longest && file.peek() == 0) file.get();
            if (file.peek() == '\n') file.get();
        }
        if (c == EOF || c == '\n' || c == '\r') return line;
        if (c != 0) line += c < 0x80 && c != '\x1A' ? static_cast<char>(std::tolower(c)) : ' ';
    }
    return "too long";
}

void check_header(const std::string& path, std::string_view line, std::uint32_t lps) {
    line.remove_prefix(std::min(line.find_first_not_of(blanks), line.size()));
    const auto header = line.starts_with(title) ? numbers_in<2>(line.substr(title.size())) : std::nullopt;
    if (!header)
        throw UsageError(path + " is not a profile: its first line is not \"" + std::string(title) + " 1 LPS\"");
    const auto [version, its_lps] = *header;
    if (version != format_version) {
        throw UsageError(path + " is a profile of version " + std::to_string(version) +
                         ", which needs a newer Tidemark");
    }
    if (its_lps != lps) {
        throw UsageError(path + " is a profile of " + std::to_string(its_lps) + " LPs, and this run has " +
                         std::to_string(lps));
    }
}

}  // namespace

std::string profile_text(const Profile& profile, std::uint32_t lps) {
    std::vector<std::pair<std::uint64_t, std::uint64_t>> rows(profile.counts.begin(), profile.counts.end());
    std::ranges::sort(rows);
    std::string text = std::string(title) + ' ' + std::to_string(format_version) + ' ' + std::to_string(lps) + '\n';
    for (const auto& [pair, count] : rows)
        text +=
            std::to_string(pair >> 32) + ' ' + std::to_string(pair & UINT32_MAX) + ' ' + std::to_string(count) + '\n';
    return text;
}

Profile read_profile(const std::string& path, std::uint32_t lps) {
    std::ifstream file(path);
    if (!file) throw UsageError("cannot read the profile " + path + ": " + std::strerror(errno));
    check_header(path, next_line(file).value_or(""), lps);
    Profile profile;
    for (std::size_t number = 2; const auto line = next_line(file); ++number) {
        if (numbers_in<0>(*line)) continue;
        const auto row = numbers_in<3>(*line);
        if (!row || row->at(0) >= lps || row->at(1) >= lps) {
            throw UsageError(path + ", line " + std::to_string(number) + ": expected two LPs and a count");
        }
        profile.counts[Profile::pair(static_cast<std::uint32_t>(row->at(0)), static_cast<std::uint32_t>(row->at(1)))] +=
            row->at(2);
    }
    return profile;
}

}  // namespace tidemark::kernel
