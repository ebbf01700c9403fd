// The summed and logged changes of a worker's uncommitted steps, in the order that they ran. To commit them is one pass
// through memory that lies together, and touches no step.
#pragma once

#include <vector>

#include "common/processor.h"
#include "common/ring.h"
#include "kernel/globals/write_log.h"

namespace tidemark::kernel {

class PendingWrites {
public:
    enum class Kind : std::uint8_t { logged, summed, withdrawn };
    struct alignas(64) PendingWrite {
        Key key;
        Kind kind;
        Change change;
    };

    // A place is known by this many bits, so the pending writes must be fewer than those can count.
    static constexpr unsigned place_bits = 24;
    static constexpr std::size_t most = std::size_t{1} << 22;

    std::size_t size() const { return end_ - begin_; }
    bool is_full() const { return size() == capacity_; }
    // False if it already has room for the most.
    bool grow() {
        if (capacity_ == most) return false;
        std::vector<PendingWrite> larger(std::max<std::size_t>(2 * capacity_, 256));
        for (std::size_t place = begin_; place != end_; ++place) larger[place & (larger.size() - 1)] = at(place);
        ring_ = std::move(larger);
        capacity_ = ring_.size();
        return true;
    }

    // For the running step, when this is not full. Whether an update changes anything is hard to predict, so no branch
    // asks it. A signal may end this anywhere.
    void add(const Key& key, const Change& change, Kind kind) {
        constexpr std::size_t ahead = 4;
        const std::size_t place = end_;
        PendingWrite& pending_write = at(place);
        prefetch_to_write(&pending_write + ahead);
        pending_write.key = key;
        pending_write.kind = kind;
        pending_write.change = change;
        std::atomic_signal_fence(std::memory_order_release);
        end_ = place + static_cast<std::size_t>((kind != Kind::summed) | !change.does_nothing());
    }

    // Takes back one of its last few, if that has added 1 at this address.
    bool cancel_increment(Address address) {
        constexpr std::size_t farthest = 32;
        for (std::size_t place = end_; place != open_ && end_ - place < farthest; --place) {
            Change& change = at(place - 1).change;
            if (change.address != address || change.operation != Operation::add || change.operand != 1) continue;
            place == end_ ? static_cast<void>(--end_) : static_cast<void>(change.operand = 0);
            return true;
        }
        return false;
    }

    // How many the running step has added. One of the next two must follow.
    std::size_t open() const { return end_ - open_; }
    // Returns their place.
    std::size_t close() { return std::exchange(open_, end_); }
    template <class Visit>
    void take_open(Visit&& visit) {
        for (std::size_t place = open_; place != end_; ++place) visit(at(place));
        end_ = open_;
    }

    // The step is undone. No later pending write has its key, because its event has not run since.
    void withdraw(std::size_t place) {
        const Key key = at(place).key;
        for (; at(place).key == key && at(place).kind != Kind::withdrawn; ++place) {
            at(place).kind = Kind::withdrawn;
            if (&at(place + 1) == &at(end_)) return;
        }
    }

    // Those behind a pending write that is not before `gvt` wait for it. At rest there is none.
    void commit_before(const Key& gvt, WriteLog& write_log) {
        move_before(gvt, write_log);
        if (begin_ < awaited_end_) return;
        frontier_ = begin_ == end_ ? gvt : awaited_;
        awaited_ = gvt;
        awaited_end_ = end_;
    }
    // No pending write that is yet to be committed lies before this.
    const Key& frontier() const { return frontier_; }

private:
    void move_before(const Key gvt, WriteLog& write_log) {
        constexpr std::size_t ahead = 40;
        const PendingWrite* const ring = ring_.data();
        const std::size_t mask = capacity_ - 1;
        std::size_t place = begin_;
        for (std::size_t soon = place; soon != std::min(open_, place + ahead); ++soon) __builtin_prefetch(&at(soon));
        for (const std::size_t end = open_; place != end; ++place) {
            const PendingWrite& pending_write = ring[place & mask];
            __builtin_prefetch(&ring[(place + ahead) & mask]);
            if (pending_write.kind == Kind::withdrawn) continue;
            if (!pending_write.key.is_before(gvt)) break;
            pending_write.kind == Kind::summed ? write_log.add_unordered(pending_write.change)
                                               : write_log.add_ordered(pending_write.key, pending_write.change);
        }
        begin_ = place;
    }
    PendingWrite& at(std::size_t place) { return ring_[place & (capacity_ - 1)]; }

    std::vector<PendingWrite> ring_;
    std::size_t capacity_ = 0;  // a power of two
    std::size_t begin_ = 0;
    std::size_t open_ = 0;
    std::size_t end_ = 0;
    Key frontier_;
    Key awaited_;  // a GVT, which becomes the frontier once the pending writes that there were then have gone
    std::size_t awaited_end_ = 0;
};

}  // namespace tidemark::kernel
