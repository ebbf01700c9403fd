// Gives each group of LPs pages of its own, so that a page is always the state of one rank.
#pragma once

#include <functional>
#include <mutex>

#include "common/ring.h"
#include "kernel/cluster/orders.h"

namespace tidemark::kernel {

// Pages that a group has taken at one time.
struct Chunk {
    Extent pages;
    GroupId group;
};

// While it lives, all LP heaps of this process grow from it.
class GroupPages final : public SegmentSource {
public:
    // It gives whole pages, or null.
    using Take = std::function<std::byte*(GroupId group, std::size_t size)>;

    GroupPages(const World& world, const Groups& groups, Take take)
        : world_(world), groups_(groups), take_(std::move(take)), rooms_(groups.count()) {
        Region::set_source(this);
    }
    ~GroupPages() override { Region::set_source(nullptr); }

    std::byte* take(const Heap& heap, std::size_t size) override {
        constexpr std::size_t most_ahead = std::size_t{256} << 10;
        const std::optional<LpId> lp = world_.owner_of(heap);
        if (!lp) return Region::take(size);
        const NetworkScope scope;
        const GroupId group = groups_.of(*lp);
        const std::scoped_lock lock(mutex_);
        auto& [left, taken] = rooms_[index_of(group)];
        if (size <= left.size()) return bytes_at(std::exchange(left.begin, left.begin + size));
        const std::size_t ahead = size < most_ahead / 16 ? std::min(taken / 8, most_ahead) : 0;
        const std::size_t bytes = round_up(size + ahead, static_cast<std::size_t>(getpagesize()));
        std::byte* pages = take_(group, bytes);
        if (pages == nullptr) return nullptr;
        taken += bytes;
        new_chunks_.push_back({Extent::of(pages, bytes), group});
        if (bytes - size > left.size()) left = Extent::of(pages + size, bytes - size);
        return pages;
    }

    std::vector<Chunk> take_new_chunks() {
        const std::scoped_lock lock(mutex_);
        return std::exchange(new_chunks_, {});
    }

private:
    // Another rank that allocates for the group has one of its own.
    struct Room {
        Extent left;
        std::size_t taken = 0;
    };

    const World& world_;
    const Groups& groups_;
    const Take take_;
    std::mutex mutex_;  // guards the next two
    std::vector<Room> rooms_;
    std::vector<Chunk> new_chunks_;
};

}  // namespace tidemark::kernel
