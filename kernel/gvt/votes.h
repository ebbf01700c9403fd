// Which of a group of LPs have said that they can end, and which of those votes can still be undone.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "kernel/events/event.h"

namespace tidemark::kernel {

class Votes {
public:
    // For LPs that join or leave the group, or that vote in an event that is certain to stand.
    void count_undecided(int change) { undecided_ += static_cast<std::uint32_t>(change); }

    void cast(const Key& key) {
        open_.push_back(key);
        --undecided_;
    }
    void withdraw(const Key& key) {
        open_.erase(std::find(open_.rbegin(), open_.rend(), key).base() - 1);
        ++undecided_;
    }
    void commit_before(const Key& gvt) {
        std::erase_if(open_, [&](const Key& key) { return key < gvt; });
    }

    bool all_cast() const { return undecided_ == 0; }
    // For Report::last_vote.
    std::optional<Key> last() const {
        if (!all_cast()) return std::nullopt;
        return open_.empty() ? Key{} : std::ranges::max(open_);
    }

private:
    std::uint32_t undecided_ = 0;
    std::vector<Key> open_;
};

}  // namespace tidemark::kernel
