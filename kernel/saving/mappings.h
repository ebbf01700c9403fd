// Reads this process's mappings, and which of their pages hold anything. It never allocates, which would change them.
#pragma once

#include <array>
#include <climits>
#include <optional>
#include <string_view>

#include "common/descriptor.h"
#include "kernel/base/address.h"

namespace tidemark::kernel {

struct Mapping {
    Extent pages;
    int protection = 0;
    std::uint64_t offset = 0;  // in its file
    bool has_file = false;
    bool has_own_pages = false;  // that are in no file
    bool is_shared = false;      // and could be written
    bool grows_down = false;
    int advice = 0;  // on huge pages, as for `madvise`
    std::array<char, PATH_MAX> path{};

    std::string_view name() const { return path.data(); }
};

class Mappings {
public:
    // Throws std::system_error.
    Mappings();

    // In the order of their addresses. False after the last.
    bool next(Mapping& mapping);

private:
    std::optional<std::string_view> next_line();

    Descriptor file_;
    std::array<char, std::size_t{2} * PATH_MAX> buffer_{};
    std::string_view unread_;
};

class PageMap {
public:
    PageMap();

    // False only for a page of no file that has never been written.
    bool may_be_used(Address page);

private:
    Descriptor file_;
    std::array<std::uint64_t, 2048> entries_{};
    Extent known_;
};

}  // namespace tidemark::kernel
