// Reads this process's mappings, and which of their pages hold anything. It never allocates, which would change them.
#pragma once

#include <array>
#include <climits>
#include <optional>
#include <string_view>

#include "common/descriptor.h"
#include "kernel/base/address.h"
#include "kernel/memory/pages.h"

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

    // Visits the pages that are not all zeros, in runs that are still in the cache.
    template <class Visit>
    void for_each_filled_run(Extent pages, bool has_file, Visit&& visit) {
        for (Address begin = pages.begin; begin < pages.end;) {
            Address end = begin;
            while (end < pages.end && end - begin < huge_page && holds_anything(end, has_file)) end += page_size_;
            if (end != begin) visit(Extent{begin, end});
            begin = std::max(end, begin + page_size_);
        }
    }

private:
    // False only for a page of no file that has never been written.
    bool may_be_used(Address page);
    bool holds_anything(Address page, bool has_file);

    const std::size_t page_size_ = static_cast<std::size_t>(getpagesize());
    Descriptor file_;
    std::array<std::uint64_t, 2048> entries_{};
    Extent known_;
};

}  // namespace tidemark::kernel
