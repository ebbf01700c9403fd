// The timers of one LP. They are part of its state, so to cancel or move one needs nothing of any scheduler.
#pragma once

#include <array>
#include <tuple>
#include <utility>

#include "kernel/events/event.h"
#include "kernel/lp/heap_array.h"

namespace tidemark::kernel {

// A scheduler sees only wake-ups: events with no content, one of which is always pending at or before the first timer.
// One that finds no timer with its own key is void, and counts as no event. All zeros is an LP with no timers.
class Timers {
public:
    // A key without its LP.
    struct Due {
        double time;
        std::uint32_t depth;
        std::uint32_t slot;  // It orders nothing.
        std::uint64_t count;

        bool operator<(const Due& other) const {
            if (time != other.time) return time < other.time;
            return std::tie(depth, count) < std::tie(other.depth, other.count);
        }
    };

    // What a timer held. A large payload is a block of the heap, which the taker releases.
    struct alignas(Event) Held {
        static constexpr std::size_t most_inline = 16;

        union {
            std::array<std::byte, most_inline> bytes;
            void* block;
        };
        std::uint32_t type;
        std::uint32_t size;
        std::uint64_t serial;  // 0 in a free slot

        bool is_large() const { return size > most_inline; }
        const void* payload() const { return is_large() ? block : bytes.data(); }
    };

    bool empty() const { return queue_.size() == (first_is_gone_ ? 1 : 0); }

    // Returns its slot. `serial` is not 0, and no other timer of the LP ever has it.
    std::uint32_t add(Heap& heap, Due due, std::uint64_t serial, const Content& content) {
        const bool replaces_first = std::exchange(first_is_gone_, false);
        due.slot = replaces_first ? queue_[0].slot : take_slot(heap);
        Held& held = logged(slots_[due.slot]);
        held.type = content.type;
        held.size = content.size;
        held.serial = serial;
        copy_payload(held.is_large() ? held.block = allocate_zeroed(heap, held.size) : held.bytes.data(), content);
        if (!replaces_first) queue_.extend(heap);
        settle(replaces_first ? 0 : queue_.size() - 1, due);
        return due.slot;
    }
    // Null if that timer has run, or was cancelled.
    const Due* find(std::uint32_t slot, std::uint64_t serial) const {
        return slot < slots_.size() && slots_[slot].serial == serial ? &queue_[places_[slot]] : nullptr;
    }
    void move(const Due& due) {
        close_gap();
        settle(places_[due.slot], due);
    }
    void cancel(Heap& heap, std::uint32_t slot) {
        close_gap();
        if (slots_[slot].is_large()) heap.release(slots_[slot].block);
        remove(slot);
    }

    // The first timer, if no pending wake-up comes before it or is its own.
    const Due* first_without_wake_up(double end) {
        close_gap();
        const bool is_covered =
            queue_.empty() || queue_[0].time >= end || (!wake_ups_.empty() && !(queue_[0] < wake_ups_.back()));
        return is_covered ? nullptr : &queue_[0];
    }
    // The wake-up that the LP now needs, or null. It counts as pending from here on.
    const Due* plan_wake_up(Heap& heap, double now, double end) {
        if (first_without_wake_up(end) == nullptr) return nullptr;
        const Due next = wake_ups_.size() > queue_.size() + spare_wake_ups ? halfway(now) : queue_[0];
        return &(wake_ups_.extend(heap) = next);
    }
    // The earliest wake-up has come. Returns whether it is the first timer's.
    bool wake() {
        const bool is_due = !queue_.empty() && !(wake_ups_.back() < queue_[0]);
        wake_ups_.pop_back();
        return is_due;
    }
    // Its handler mostly sets another, which then takes its slot and its place in one step.
    Held take_first() {
        Held& first = slots_[queue_[0].slot];
        const Held held = first;
        logged(first.serial) = 0;
        first_is_gone_ = true;
        return held;
    }

    void release(Heap& heap) {
        close_gap();
        while (!queue_.empty()) cancel(heap, queue_.back().slot);
        queue_.release(heap);
        slots_.release(heap);
        places_.release(heap);
        wake_ups_.release(heap);
    }

private:
    static constexpr std::uint32_t spare_wake_ups = 8;

    // Timers that are set ever earlier and then cancelled would each leave a wake-up behind. This one comes before many
    // more of them, so what is left behind grows only with the logarithm of the span of times.
    Due halfway(double now) const {
        Due next = queue_[0];
        if (const double middle = now + (wake_ups_.back().time - now) / 2; now < middle && middle < next.time)
            next.time = middle;
        return next;
    }

    std::uint32_t take_slot(Heap& heap) {
        if (first_free_ != 0) return std::exchange(first_free_, places_[first_free_ - 1]) - 1;
        places_.extend(heap);
        slots_.extend(heap);
        return slots_.size() - 1;
    }

    void close_gap() {
        if (std::exchange(first_is_gone_, false)) remove(queue_[0].slot);
    }

    void remove(std::uint32_t slot) {
        const std::uint32_t place = places_[slot];
        logged(slots_[slot].serial) = 0;
        logged(places_[slot]) = std::exchange(first_free_, slot + 1);
        const Due last = queue_.back();
        queue_.pop_back();
        if (place != queue_.size()) settle(place, last);
    }

    // Fills a hole in the queue. The standard heap cannot tell where it has put an entry.
    void settle(std::uint32_t hole, const Due due) {
        const auto fill_from = [&](std::uint32_t other) {
            put(hole, queue_[other]);
            hole = other;
        };
        while (hole != 0 && due < queue_[(hole - 1) / 2]) fill_from((hole - 1) / 2);
        for (std::uint32_t child = 2 * hole + 1; child < queue_.size(); child = 2 * hole + 1) {
            if (child + 1 < queue_.size() && queue_[child + 1] < queue_[child]) ++child;
            if (!(queue_[child] < due)) break;
            fill_from(child);
        }
        put(hole, due);
    }
    // Field by field, because a wider load of what has just been stored would stall.
    void put(std::uint32_t place, const Due& due) {
        if (heap_log != nullptr) [[unlikely]] {
            log_entry(place, due.slot);
        }
        volatile Due& to = queue_[place];
        to.time = due.time;
        to.depth = due.depth;
        to.slot = due.slot;
        to.count = due.count;
        places_[due.slot] = place;
    }
    [[gnu::noinline]] void log_entry(std::uint32_t place, std::uint32_t slot) const {
        logged(queue_[place]);
        logged(places_[slot]);
    }

    HeapArray<Due> queue_;  // a binary heap
    HeapArray<Held> slots_;
    HeapArray<std::uint32_t> places_;  // for each slot its place in the queue, or one more than the next free slot
    HeapArray<Due> wake_ups_;          // the pending ones, earliest last
    std::uint32_t first_free_;         // one more than that slot
    bool first_is_gone_;               // false between events
};

}  // namespace tidemark::kernel
