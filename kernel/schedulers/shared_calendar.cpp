#include "kernel/schedulers/shared_calendar.h"

#include <bit>

namespace tidemark::kernel {

// Two events a day, judged by the earlier half of them so that outliers do not count.
void SharedCalendar::fill(const std::vector<Entry>& sorted) {
    constexpr std::size_t fewest_buckets = 16;
    buckets_ = std::vector<Link>(std::bit_ceil(std::max(sorted.size(), fewest_buckets)));
    if (sorted.empty()) return;
    origin_ = sorted.front().key.time;
    for (const std::size_t last : {sorted.size() - 1, sorted.size() / 2}) {
        const double span = sorted[last].key.time - origin_;
        if (span > 0) days_per_unit_ = std::min(static_cast<double>(last) / 2 / span, 0x1p1000);
    }
    for (auto entry = sorted.rbegin(); entry != sorted.rend(); ++entry) {
        auto* node = new Node(*entry, day_of(entry->key.time));
        Link& first = bucket_of(node->day_);
        node->next_.store(first.load(std::memory_order_relaxed), std::memory_order_relaxed);
        first.store(reinterpret_cast<std::uintptr_t>(node), std::memory_order_relaxed);
    }
}

std::vector<SharedCalendar::Entry> SharedCalendar::take_all() {
    std::vector<Entry> entries;
    for (Link& first : buckets_) {
        for (std::unique_ptr<Node> node(node_at(first.exchange(0))); node; node.reset(node_at(node->next_)))
            entries.push_back(node->entry_);
    }
    return entries;
}

// The link that follows every node whose key is at most this one's, and what it holds. The taken nodes up to there are
// unlinked on the way.
std::pair<SharedCalendar::Link*, std::uintptr_t> SharedCalendar::place_after(ThreadState& thread_state,
                                                                             const Node& node) {
    Link* link = &bucket_of(node.day_);
    for (std::uintptr_t current = link->load(std::memory_order_acquire);; ++thread_state.steps_) {
        if ((current & taken) != 0) {  // The node that `link` is in has been taken meanwhile.
            link = &bucket_of(node.day_);
            current = link->load(std::memory_order_acquire);
        }
        Node* other = node_at(current);
        if (other == nullptr || other->entry_.key > node.entry_.key) return {link, current};
        const std::uintptr_t next = other->next_.load(std::memory_order_acquire);
        if ((next & taken) == 0) {
            link = &other->next_;
            current = next;
        } else if (link->compare_exchange_strong(current, next & ~taken, std::memory_order_acq_rel)) {
            current = next & ~taken;
        }
    }
}

void SharedCalendar::add(ThreadState& thread_state, const Entry& entry) {
    auto* node = new Node(entry, day_of(entry.key.time));
    for (;;) {
        auto [link, next] = place_after(thread_state, *node);
        node->next_.store(next, std::memory_order_relaxed);
        if (link->compare_exchange_strong(next, reinterpret_cast<std::uintptr_t>(node), std::memory_order_acq_rel))
            return;
    }
}

bool SharedCalendar::take(ThreadState& thread_state, Node& node) {
    if ((node.next_.fetch_or(taken, std::memory_order_acq_rel) & taken) != 0) return false;
    place_after(thread_state, node);
    thread_state.taken_.front().emplace_back(&node);
    return true;
}

}  // namespace tidemark::kernel
