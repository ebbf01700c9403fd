// The events that one thread has yet to run, lowest key first.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "kernel/events/event.h"

namespace tidemark::kernel {

// A calendar of unsorted buckets covers the near future. The bucket that comes up is sorted in one go into a run, which
// also tells the caller what to prefetch. Events past the calendar wait in `far_` until it is laid out again, and those
// that arrive for a bucket already taken go into a binary heap, so no pattern of times does worse than that heap.
// A handful of events have only the heap.
class PendingSet {
public:
    // Events come from `pool`, and cancelled ones go back to it.
    explicit PendingSet(Pool& pool) : pool_(pool) {}

    void push(Event* event) {
        ++size_;
        place({event->key.time, event});
    }

    Event* add(const Key& key, const Content& content) {
        Event* event = Event::make(pool_, key, content);
        push(event);
        return event;
    }
    // For an event that has been popped.
    void release(Event* event) { event->release(pool_); }
    // Releases every event, and forgets the times that the calendar was laid out for.
    void clear();
    Pool& pool() const { return pool_; }

    // The event with the lowest key that is not cancelled, or null.
    Event* peek() {
        for (;;) {
            if (next_ == run_end_ && late_.empty() && (size_ == 0 || (!take_bucket() && late_.empty()))) return nullptr;
            from_late_ = !late_.empty() && (next_ == run_end_ || before(late_.front(), *next_));
            Event* event = from_late_ ? late_.front().event : next_->event;
            if (!event->cancelled) [[likely]] {
                return event;
            }
            pop();
            event->release(pool_);
        }
    }

    // Removes the event that `peek` has just returned.
    void pop() {
        --size_;
        if (from_late_) return pop_late();
        ++next_;
    }

    // The event likely to come `distance` after the next, or null.
    const Event* upcoming(std::size_t distance) const {
        return distance < static_cast<std::size_t>(run_end_ - next_) ? next_[distance].event : nullptr;
    }

    // Call after marking an event cancelled, while no other is on its way in. Bounds the memory that such events hold.
    void note_cancelled();

    // In no order.
    template <class Visit>
    void for_each(Visit&& visit) const {
        const auto visit_all = [&](const Entry* entry, const Entry* end) {
            constexpr std::ptrdiff_t ahead = Chunk::capacity;
            for (const Entry* soon = entry; entry != end; ++entry) {
                for (; soon != end && soon - entry < ahead; ++soon) __builtin_prefetch(soon->event);
                if (!entry->event->cancelled) visit(*entry->event);
            }
        };
        visit_all(next_, run_end_);
        visit_all(late_.data(), late_.data() + late_.size());
        for (const Bucket& bucket : buckets_) {
            std::size_t count = Chunk::capacity - bucket.room;
            for (const Chunk* chunk = bucket.newest; chunk != nullptr; chunk = chunk->older, count = Chunk::capacity)
                visit_all(chunk->entries.data(), chunk->entries.data() + count);
        }
    }
    // Releases the events that it removes. Cancelled ones go too, because their LPs may be leaving for another thread.
    template <class Predicate>
    void remove_if(Predicate&& is_unwanted) {
        std::size_t kept = 0;
        for_each([&](Event& event) {
            event.cancelled = is_unwanted(event);
            kept += event.cancelled ? 0 : 1;
        });
        if (kept != size_) lay_out(true);
    }

    // Includes cancelled events that have not been dropped yet.
    std::size_t size() const { return size_; }

private:
    struct Entry {
        double time;
        Event* event;
    };

    struct Tied {
        std::uint64_t place;  // its depth and receiver
        Event* event;
    };

    struct Chunk {
        static constexpr std::size_t capacity = 31;
        Chunk* older;
        std::array<Entry, capacity> entries;
    };

    // Only the newest chunk of a bucket can be partly filled.
    struct Bucket {
        Chunk* newest = nullptr;
        std::size_t room = 0;
    };

    static bool before(const Entry& a, const Entry& b) {
        return a.time != b.time ? a.time < b.time : a.event->key < b.event->key;
    }
    static bool after(const Entry& a, const Entry& b) { return before(b, a); }

    void place(Entry entry) {
        const double slot = (entry.time - origin_) * buckets_per_unit_;
        if (slot < first_open_) [[unlikely]] {
            return push_late(entry);
        }
        // The last bucket is `far_`. Written so that a NaN slot also goes there.
        Bucket& bucket = buckets_[static_cast<std::size_t>(static_cast<std::int64_t>(slot < far_ ? slot : far_))];
        if (bucket.room == 0) [[unlikely]] {
            add_chunk(bucket);
        }
        bucket.newest->entries[Chunk::capacity - bucket.room--] = entry;
    }

    void add_chunk(Bucket& bucket);
    void push_late(Entry entry);
    void pop_late();
    bool take_bucket();
    void gather(Bucket& bucket);
    void sort_gathered();
    void sort_crowded();
    void sort_tied(std::span<Entry> entries);
    void lay_out(bool drop_cancelled);

    Pool& pool_;
    std::size_t size_ = 0;
    std::vector<Entry> run_;
    Entry* next_ = nullptr;
    Entry* run_end_ = nullptr;
    std::vector<Entry> late_;  // a heap, with the lowest key in front
    bool from_late_ = false;

    std::vector<Bucket> buckets_{1};
    double origin_ = 0;
    double buckets_per_unit_ = 0;
    double first_open_ = 0;  // the first bucket not yet taken
    double far_ = 0;         // the index of the last bucket

    std::size_t late_pushes_ = 0;  // since the last layout
    std::size_t cancellations_ = 0;
    std::vector<Entry> gathered_;
    std::vector<std::uint32_t> slot_ends_;
    std::vector<Tied> tied_, spare_tied_;
};

}  // namespace tidemark::kernel
