#include "kernel/saving/mappings.h"

#include <fcntl.h>
#include <sys/mman.h>

#include <charconv>

namespace tidemark::kernel {
namespace {

std::string_view take_word(std::string_view& line, char end = ' ') {
    const std::string_view word = line.substr(0, line.find(end));
    line.remove_prefix(word.size());
    if (!line.empty()) line.remove_prefix(std::min(line.find_first_not_of(' ', 1), line.size()));
    return word;
}

std::uint64_t from_hex(std::string_view word) {
    std::uint64_t number = 0;
    std::from_chars(word.data(), word.data() + word.size(), number, 16);
    return number;
}

void read_first_line(std::string_view line, Mapping& mapping) {
    mapping = {};
    mapping.pages.begin = from_hex(take_word(line, '-'));
    mapping.pages.end = from_hex(take_word(line));
    for (const char right : take_word(line))
        mapping.protection |= right == 'r' ? PROT_READ : right == 'w' ? PROT_WRITE : right == 'x' ? PROT_EXEC : 0;
    mapping.offset = from_hex(take_word(line));
    take_word(line);  // the device
    mapping.has_file = take_word(line) != "0";
    line.copy(mapping.path.data(), mapping.path.size() - 1);
}

void read_flags(std::string_view line, Mapping& mapping) {
    while (!line.empty()) {
        const std::string_view flag = take_word(line);
        mapping.is_shared |= flag == "sh";
        mapping.grows_down |= flag == "gd";
        if (flag == "hg") mapping.advice = MADV_HUGEPAGE;
        if (flag == "nh") mapping.advice = MADV_NOHUGEPAGE;
    }
}

}  // namespace

Mappings::Mappings() : file_(open("/proc/self/smaps", O_RDONLY | O_CLOEXEC)) {
    if (!file_) throw_errno("cannot read /proc/self/smaps");
}

bool Mappings::next(Mapping& mapping) {
    std::optional<std::string_view> line = next_line();
    if (!line) return false;
    read_first_line(*line, mapping);
    while ((line = next_line())) {
        const std::string_view key = take_word(*line);
        if (key == "Anonymous:" || key == "Swap:") mapping.has_own_pages |= take_word(*line) != "0";
        if (key == "VmFlags:") return read_flags(*line, mapping), true;
    }
    throw_errno("cannot read /proc/self/smaps", EPROTO);
}

std::optional<std::string_view> Mappings::next_line() {
    while (unread_.find('\n') == std::string_view::npos) {
        const std::size_t kept = unread_.size();
        std::ranges::copy(unread_, buffer_.begin());
        const ssize_t got = read(file_.get(), buffer_.data() + kept, buffer_.size() - kept);
        if (got < 0) throw_errno("cannot read /proc/self/smaps");
        if (got == 0) return std::nullopt;
        unread_ = {buffer_.data(), kept + static_cast<std::size_t>(got)};
    }
    const std::string_view line = unread_.substr(0, unread_.find('\n'));
    unread_.remove_prefix(line.size() + 1);
    return line;
}

PageMap::PageMap() : file_(open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC)) {}

bool PageMap::may_be_used(Address page) {
    constexpr std::uint64_t present_or_swapped = std::uint64_t{3} << 62;
    constexpr std::uint64_t guard = std::uint64_t{1} << 58;
    if (!known_.contains(page)) {
        const auto offset = static_cast<off_t>(page / page_size_ * word_size);
        const ssize_t got = file_ ? pread(file_.get(), entries_.data(), sizeof entries_, offset) : 0;
        if (got <= 0) return true;
        known_ = {page, page + static_cast<std::size_t>(got) / word_size * page_size_};
    }
    const std::uint64_t entry = entries_.at((page - known_.begin) / page_size_);
    return (entry & present_or_swapped) != 0 && (entry & guard) == 0;
}

bool PageMap::holds_anything(Address page, bool has_file) {
    if (!has_file && !may_be_used(page)) return false;
    return word_at(page) != 0 || std::memcmp(bytes_at(page), bytes_at(page + word_size), page_size_ - word_size) != 0;
}

}  // namespace tidemark::kernel
