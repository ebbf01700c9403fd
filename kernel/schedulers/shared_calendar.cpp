#include "kernel/schedulers/shared_calendar.h"

#include <bit>

namespace tidemark::kernel {

// One in eight of a level's nodes are also on the next.
SharedCalendar::Node* SharedCalendar::make_node(ThreadState& thread_state, const Entry& entry) const {
    thread_state.dice_ = thread_state.dice_ * 6364136223846793005U + 1442695040888963407U;
    const auto above = static_cast<std::size_t>(std::countl_zero(thread_state.dice_)) / 3;
    const auto height = static_cast<std::uint8_t>(std::min(1 + above, levels));
    void* room = thread_state.pool_.allocate(sizeof(Node) + height * sizeof(Link));
    auto* node = new (room) Node(entry, day_of(entry.key.time), height);
    std::uninitialized_value_construct_n(node->links(), height);
    return node;
}

// Two events a day, judged by the earlier half of them so that outliers do not count.
void SharedCalendar::fill(const std::vector<Entry>& sorted) {
    constexpr std::size_t fewest_buckets = 16;
    buckets_ = std::vector<Bucket>(std::bit_ceil(std::max(sorted.size() / 2, fewest_buckets)));
    if (sorted.empty()) return;
    origin_ = sorted.front().key.time;
    for (const std::size_t last : {sorted.size() - 1, sorted.size() / 2}) {
        const double span = sorted[last].key.time - origin_;
        if (span > 0) days_per_unit_ = std::min(static_cast<double>(last) / 2 / span, 0x1p1000);
    }
    for (auto entry = sorted.rbegin(); entry != sorted.rend(); ++entry) {
        Node* node = make_node(at_rest_, *entry);
        for (std::size_t level = 0; level < node->height_; ++level) {
            Link& first = bucket_of(node->day_).at(level);
            node->links()[level].store(first.load(std::memory_order_relaxed), std::memory_order_relaxed);
            first.store(reinterpret_cast<std::uintptr_t>(node), std::memory_order_relaxed);
        }
    }
}

std::vector<SharedCalendar::Entry> SharedCalendar::take_all() {
    std::vector<Entry> entries;
    for (Bucket& bucket : buckets_) {
        for (Node* node = node_at(bucket.front()); node != nullptr;) {
            entries.push_back(node->entry_);
            std::exchange(node, node_at(*node->links()))->release(at_rest_.pool_);
        }
        for (Link& first : bucket) first.store(0, std::memory_order_relaxed);
    }
    return entries;
}

// Moves `place` past every node of its level whose key is at most `key`, and unlinks the taken ones on the way. `below`
// becomes the links of the last with a lower key: equal keys may be in another order on each level. Returns false if
// the node that `place` is in has been taken meanwhile.
inline bool SharedCalendar::advance(Place& place, Link*& below, std::size_t level, const Key& key,
                                    std::uint64_t& steps) {
    for (auto& [link, current] = place; (current & taken) == 0; ++steps) {
        Node* other = node_at(current);
        if (other == nullptr || key.is_before(other->entry_.key)) return true;
        const std::uintptr_t next = other->links()[level].load(std::memory_order_acquire);
        if ((next & taken) == 0) {
            if (other->entry_.key.is_before(key)) below = other->links();
            place = {other->links() + level, next};
        } else if (link->compare_exchange_strong(current, next & ~taken, std::memory_order_acq_rel)) {
            current = next & ~taken;
        }
    }
    return false;
}

SharedCalendar::Places SharedCalendar::places_after(ThreadState& thread_state, const Node& node) {
    Places places;
    Link* links = bucket_of(node.day_).data();
    for (std::size_t level = levels; level-- > 0;) {
        places[level] = {links + level, links[level].load(std::memory_order_acquire)};
        if (advance(places[level], links, level, node.entry_.key, thread_state.steps_)) continue;
        links = bucket_of(node.day_).data();
        level = levels;
    }
    return places;
}

// Nobody takes it before it is on all its levels, or it might be linked again after its taker has unlinked it.
void SharedCalendar::add(ThreadState& thread_state, const Entry& entry) {
    Node* node = make_node(thread_state, entry);
    const std::size_t height = node->height_;
    node->can_be_taken_.store(height == 1, std::memory_order_relaxed);
    Places places = places_after(thread_state, *node);
    for (std::size_t level = 0; level < height;) {
        auto [link, next] = places[level];
        node->links()[level].store(next, std::memory_order_relaxed);
        if (link->compare_exchange_strong(next, reinterpret_cast<std::uintptr_t>(node), std::memory_order_acq_rel)) {
            ++level;
        } else {
            places = places_after(thread_state, *node);
        }
    }
    if (height != 1) node->can_be_taken_.store(true, std::memory_order_release);
}

bool SharedCalendar::take(ThreadState& thread_state, Node& node) {
    if (!node.can_be_taken_.exchange(false, std::memory_order_acq_rel)) return false;
    for (std::size_t level = node.height_; level-- > 0;) node.links()[level].fetch_or(taken, std::memory_order_acq_rel);
    places_after(thread_state, node);
    thread_state.taken_.front().push_back(&node);
    return true;
}

}  // namespace tidemark::kernel
