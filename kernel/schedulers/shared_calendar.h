// A priority queue that any number of threads search, add to and take from, without locks.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <vector>

#include "kernel/events/event.h"

namespace tidemark::kernel {

// A calendar whose buckets are Fraser's skip lists, so that any number of events may tie. A node that is taken has its
// links marked, and is unlinked afterwards.
// There is no shared "current bucket" to contend for. A search starts from a key that the caller knows to be at or
// before every node, which GVT is. The layout changes only while nobody uses the queue.
class SharedCalendar {
    using Link = std::atomic<std::uintptr_t>;  // Every change is a release that a search's load pairs with.

public:
    enum class Task : std::uint8_t {
        run,
        cancel,  // an event that has run
        retry,   // once it is the earliest of all, because it was abandoned
        alone,   // It was abandoned again.
        reread,  // The step with this key has read shared memory that has since changed. It names no event.
    };

    struct Entry {
        Key key;
        std::uint32_t epoch = 0;
        Event* event = nullptr;
        Task task = Task::run;
    };

    class Node {
    public:
        const Entry& entry() const { return entry_; }

    private:
        friend SharedCalendar;
        Node(const Entry& entry, std::uint64_t day, std::uint8_t height) : entry_(entry), day_(day), height_(height) {}

        // They follow it, one for each level.
        Link* links() { return reinterpret_cast<Link*>(this + 1); }
        void release(Pool& pool) { pool.release(this, sizeof(Node) + height_ * sizeof(Link)); }

        const Entry entry_;
        const std::uint64_t day_;
        const std::uint8_t height_;
        std::atomic<bool> can_be_taken_ = true;  // `take` pairs with the store that follows its last link.
    };

    // What one thread needs to use the queue.
    class ThreadState {
    public:
        ThreadState() = default;
        ~ThreadState() {
            for (std::size_t round = 0; round < taken_.size(); ++round) reclaim();
        }
        ThreadState(const ThreadState&) = delete;
        ThreadState& operator=(const ThreadState&) = delete;

        // Other threads may still be looking at the nodes that this one has taken. Call this on each GVT decision.
        // A node taken before decision n is freed at decision n+2. Decision n+1 is too soon: another thread may have
        // reported for it, and begun a search, before this one saw decision n.
        void reclaim() {
            std::rotate(taken_.begin(), taken_.end() - 1, taken_.end());
            for (Node* node : taken_.front()) node->release(pool_);
            taken_.front().clear();
        }
        // The buckets and nodes that it has passed.
        std::uint64_t steps() const { return steps_; }

    private:
        friend SharedCalendar;
        Pool pool_{Pool::Users::many_threads};
        std::array<std::vector<Node*>, 3> taken_;  // by round, newest first
        std::uint64_t dice_ = 0;
        std::uint64_t steps_ = 0;
    };

    SharedCalendar() = default;
    ~SharedCalendar() { take_all(); }
    SharedCalendar(const SharedCalendar&) = delete;
    SharedCalendar& operator=(const SharedCalendar&) = delete;

    // These two are for one thread, while no other uses the queue. `sorted` decides the layout.
    void fill(const std::vector<Entry>& sorted);
    std::vector<Entry> take_all();
    std::size_t buckets() const { return buckets_.size(); }

    // It goes after those with an equal key.
    void add(ThreadState& thread_state, const Entry& entry);
    // False if another thread was first, or is still adding it. The node can still be read until the thread state
    // reclaims it.
    bool take(ThreadState& thread_state, Node& node);

    // Shows the nodes to `found` in order, until it returns true. None that is there throughout the call is missed.
    template <class Found>
    void search(ThreadState& thread_state, double from, Found&& found) {
        for (std::uint64_t day = day_of(from), later = 0; day != no_day; day = later) {
            later = no_day;
            for (const std::uint64_t year_end = day + buckets_.size(); day != year_end; ++day, ++thread_state.steps_) {
                std::uintptr_t link = bucket_of(day).front().load(std::memory_order_acquire);
                for (Node* node = node_at(link); node != nullptr; node = node_at(link), ++thread_state.steps_) {
                    if (node->day_ > day) {
                        later = std::min(later, node->day_);
                        break;
                    }
                    link = node->links()->load(std::memory_order_acquire);
                    if (node->day_ == day && (link & taken) == 0 && found(*node)) return;
                }
            }
        }
    }

private:
    static constexpr std::size_t levels = 8;
    using Bucket = std::array<Link, levels>;
    // A link, and what it held.
    using Place = std::pair<Link*, std::uintptr_t>;
    using Places = std::array<Place, levels>;

    static constexpr std::uintptr_t taken = 1;
    static constexpr std::uint64_t no_day = UINT64_MAX;

    static Node* node_at(std::uintptr_t link) {
        return reinterpret_cast<Node*>(link & ~taken);  // NOLINT(performance-no-int-to-ptr): the mark is in its low bit
    }
    std::uint64_t day_of(double time) const {
        const double day = (time - origin_) * days_per_unit_;
        return day < 0x1p62 ? static_cast<std::uint64_t>(std::max(day, 0.0)) : std::uint64_t{1} << 62;
    }
    Bucket& bucket_of(std::uint64_t day) { return buckets_[day & (buckets_.size() - 1)]; }
    Node* make_node(ThreadState& thread_state, const Entry& entry) const;
    static bool advance(Place& place, Link*& below, std::size_t level, const Key& key, std::uint64_t& steps);
    Places places_after(ThreadState& thread_state, const Node& node);

    ThreadState at_rest_;
    std::vector<Bucket> buckets_ = std::vector<Bucket>(1);
    double origin_ = 0;
    double days_per_unit_ = 1;
};

}  // namespace tidemark::kernel
