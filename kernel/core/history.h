// The uncommitted steps of one thread, in the order that they ran.
#pragma once

#include <algorithm>
#include <vector>

#include "kernel/core/step.h"
#include "kernel/core/world.h"

namespace tidemark::kernel {

class History {
public:
    std::size_t size() const { return size_; }

    void add(Step* step) {
        step->slot = static_cast<std::uint32_t>(entries_.size());
        entries_.push_back({step->event->key.time, step});
        latest_ = std::max(latest_, step->event->key.time);
        ++size_;
    }
    void remove(const Step* step) {
        entries_[step->slot].step = nullptr;
        --size_;
    }

    bool has_step_from(const Key& key) const {
        if (key.time > latest_) return false;
        return std::any_of(entries_.rbegin(), entries_.rend(), [&](const Entry& entry) { return entry.is_from(key); });
    }
    // `visit` may remove steps.
    template <class Visit>
    void for_each_from(const Key& key, Visit&& visit) const {
        for (const Entry& entry : entries_) {
            if (entry.is_from(key)) visit(entry.step);
        }
    }

    // Removes the steps before `gvt`, and gives each to `commit`.
    template <class Commit>
    void take_before(const Key& gvt, const World& world, Commit&& commit) {
        std::uint32_t kept = 0;
        latest_ = 0;
        for (std::size_t i = 0, count = entries_.size(); i < count; ++i) {
            const Entry entry = entries_[i];
            if (i + 12 < count) prefetch(i, world);
            if (entry.is_from(gvt)) {
                entry.step->slot = kept;
                entries_[kept++] = entry;
                latest_ = std::max(latest_, entry.time);
            } else if (entry.step != nullptr) {
                commit(entry.step);
            }
        }
        entries_.resize(kept);
        size_ = kept;
    }

private:
    // The time is here so that a sweep need not touch the steps that it skips.
    struct Entry {
        double time;
        Step* step;  // null if undone

        bool is_from(const Key& key) const {
            return step != nullptr && (time != key.time ? time > key.time : step->event->key >= key);
        }
    };

    // By now the steps have left the cache. Each stage uses what the one before it fetched.
    [[gnu::always_inline]] void prefetch(std::size_t slot, const World& world) const {
        __builtin_prefetch(entries_[slot + 12].step);
        if (const Step* step = entries_[slot + 8].step; step != nullptr) {
            __builtin_prefetch(step->event);
            if (step->effects.older != nullptr) __builtin_prefetch(step->effects.older);
        }
        if (const Step* step = entries_[slot + 4].step; step != nullptr)
            __builtin_prefetch(&world[step->event->key.receiver]);
    }

    std::vector<Entry> entries_;
    std::size_t size_ = 0;
    double latest_ = 0;  // no step is later
};

}  // namespace tidemark::kernel
