#include "kernel/events/pending_set.h"

#include <cmath>
#include <numeric>

#include "common/library_scope.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t cheap_heap = 16;

}  // namespace

void PendingSet::add_chunk(Bucket& bucket) {
    auto* chunk = new (pool_.allocate(sizeof(Chunk))) Chunk;
    chunk->older = bucket.newest;
    bucket = {chunk, Chunk::capacity};
}

void PendingSet::push_late(Entry entry) {
    if (late_.size() == late_.capacity()) [[unlikely]] {
        const LibraryScope scope;
        late_.reserve(2 * late_.size() + cheap_heap);
    }
    late_.push_back(entry);
    if (late_.size() > 1)
        std::push_heap(late_.begin(), late_.end(), [](const Entry& a, const Entry& b) { return after(a, b); });
    ++late_pushes_;
}

void PendingSet::pop_late() {
    if (late_.size() > 1)
        std::pop_heap(late_.begin(), late_.end(), [](const Entry& a, const Entry& b) { return after(a, b); });
    late_.pop_back();
    // When the heap does most of the work, the buckets are far too wide. This many pushes pay for a new layout.
    if (late_.size() > cheap_heap && late_.size() > size_ / 4 && late_pushes_ > size_) lay_out(false);
}

void PendingSet::note_cancelled() {
    constexpr std::size_t not_worth_it = 4096;
    if (++cancellations_ > size_ / 2 + not_worth_it) lay_out(true);
}

void PendingSet::clear() {
    for (Event* event = peek(); event != nullptr; event = peek()) {
        pop();
        release(event);
    }
    origin_ = buckets_per_unit_ = first_open_ = far_ = 0;
}

// Returns whether there is now a run. While `late_` holds anything it comes before every bucket.
bool PendingSet::take_bucket() {
    const LibraryScope scope;  // An LP's heap may be the running one.
    while (late_.empty() && size_ != 0) {
        if (first_open_ >= far_) {
            lay_out(false);
            continue;
        }
        Bucket& bucket = buckets_[static_cast<std::size_t>(first_open_)];
        first_open_ += 1;
        if (bucket.newest == nullptr) continue;
        gathered_.clear();
        gather(bucket);
        sort_gathered();
        return true;
    }
    return false;
}

void PendingSet::gather(Bucket& bucket) {
    std::size_t count = Chunk::capacity - bucket.room;
    for (Chunk* chunk = bucket.newest; chunk != nullptr; count = Chunk::capacity) {
        __builtin_prefetch(chunk->older);
        gathered_.insert(gathered_.end(), chunk->entries.data(), chunk->entries.data() + count);
        pool_.release(std::exchange(chunk, chunk->older), sizeof(Chunk));
    }
    bucket = {};
}

// Deals the entries into twice as many slots by time, after which an insertion sort has almost nothing left to do.
void PendingSet::sort_gathered() {
    constexpr std::size_t prefetched = 16;
    constexpr std::uint32_t crowded_slot = 16;
    const std::size_t count = gathered_.size();
    if (run_.size() < count) run_.resize(count);
    next_ = run_.data();
    run_end_ = next_ + count;

    const double first_slot = first_open_ - 1;
    const auto slots = static_cast<double>(2 * count);
    const auto slot_of = [&](const Entry& entry) {
        const double within = (entry.time - origin_) * buckets_per_unit_ - first_slot;  // in [0, 1)
        return static_cast<std::size_t>(static_cast<std::int64_t>(within * slots));
    };
    slot_ends_.assign(2 * count + 1, 0);
    std::uint32_t fullest = 0;
    for (const Entry& entry : gathered_) fullest = std::max(fullest, ++slot_ends_[slot_of(entry)]);
    std::inclusive_scan(slot_ends_.begin(), slot_ends_.end(), slot_ends_.begin());
    for (const Entry& entry : gathered_) next_[--slot_ends_[slot_of(entry)]] = entry;

    if (fullest > crowded_slot) {
        sort_crowded();
    } else {
        for (Entry* at = next_ + 1; at < run_end_; ++at) {
            if (!before(*at, at[-1])) continue;
            const Entry entry = *at;
            Entry* hole = at;
            for (; hole != next_ && before(entry, hole[-1]); --hole) *hole = hole[-1];
            *hole = entry;
        }
    }
    for (std::size_t i = 0; i < std::min(count, prefetched); ++i) __builtin_prefetch(next_[i].event);
}

void PendingSet::sort_crowded() {
    constexpr std::ptrdiff_t worth_a_radix_sort = 64;
    const auto is_earlier = [](const Entry& a, const Entry& b) { return a.time < b.time; };
    if (!std::is_sorted(next_, run_end_, is_earlier)) std::sort(next_, run_end_, is_earlier);
    for (Entry *first = next_, *end = nullptr; first != run_end_; first = end) {
        end = std::find_if(first, run_end_, [&](const Entry& entry) { return entry.time != first->time; });
        if (end - first >= worth_a_radix_sort) {
            sort_tied({first, end});
        } else if (end - first > 1) {
            std::sort(first, end, [](const Entry& a, const Entry& b) { return a.event->key < b.event->key; });
        }
    }
}

// By those bytes of the depth and the receiver that differ. Comparisons would fetch each event many times.
void PendingSet::sort_tied(std::span<Entry> entries) {
    tied_.clear();
    std::uint64_t differing = 0;
    for (const Entry& entry : entries) {
        tied_.push_back(
            {std::uint64_t{entry.event->key.depth} << 32 | index_of(entry.event->key.receiver), entry.event});
        differing |= tied_.back().place ^ tied_.front().place;
    }
    spare_tied_.resize(tied_.size());
    for (unsigned shift = 0; shift < 64; shift += 8) {
        if ((differing >> shift & 0xFF) == 0) continue;
        std::array<std::size_t, 256> starts{};
        for (const Tied& one : tied_) ++starts[one.place >> shift & 0xFF];
        std::size_t earlier = 0;
        for (std::size_t& start : starts) earlier += std::exchange(start, earlier);
        for (const Tied& one : tied_) spare_tied_[starts[one.place >> shift & 0xFF]++] = one;
        tied_.swap(spare_tied_);
    }
    for (auto first = tied_.begin(), end = first; first != tied_.end(); first = end) {
        end = std::find_if(first, tied_.end(), [&](const Tied& one) { return one.place != first->place; });
        if (end - first > 1) std::sort(first, end, [](Tied a, Tied b) { return a.event->key < b.event->key; });
    }
    for (std::size_t at = 0; at < entries.size(); ++at) entries[at].event = tied_[at].event;
}

// Spreads the earlier half of the events over an eighth of the buckets. Outliers cannot stretch the calendar, and it
// lasts for at least half of the events, which pays for this pass over all of them.
void PendingSet::lay_out(bool drop_cancelled) {
    const LibraryScope scope;
    gathered_.assign(next_, run_end_);
    gathered_.insert(gathered_.end(), late_.begin(), late_.end());
    for (Bucket& bucket : buckets_) gather(bucket);
    next_ = run_end_;
    late_.clear();
    late_pushes_ = cancellations_ = 0;
    if (drop_cancelled) {
        std::erase_if(gathered_, [&](const Entry& entry) {
            constexpr std::ptrdiff_t ahead = 24;
            if (&gathered_.back() - &entry >= ahead) __builtin_prefetch((&entry)[ahead].event);
            if (!entry.event->cancelled) return false;
            entry.event->release(pool_);
            return true;
        });
        size_ = gathered_.size();
    }
    if (gathered_.empty()) return;
    if (size_ <= cheap_heap / 2) {
        origin_ = buckets_per_unit_ = 0;
        first_open_ = 1;
        for (const Entry& entry : gathered_) push_late(entry);
        return;
    }

    constexpr std::size_t sample_size = 31;
    std::array<double, sample_size> sample{};
    const std::size_t sampled = std::min(size_, sample_size);
    for (std::size_t i = 0; i < sampled; ++i) sample.at(i) = gathered_[i * size_ / sampled].time;
    std::nth_element(sample.begin(), sample.begin() + sampled / 2, sample.begin() + sampled);
    origin_ = std::ranges::min(gathered_, {}, &Entry::time).time;

    const double root = std::sqrt(static_cast<double>(size_));
    const double buckets_for_half = std::ceil(static_cast<double>(size_) / 2 / std::min(root, 256.0));
    // If half of the times are equal, this is the largest double, and only that time is in the calendar.
    buckets_per_unit_ =
        std::min(buckets_for_half / (sample.at(sampled / 2) - origin_ + 0.0), std::numeric_limits<double>::max());
    first_open_ = 0;
    far_ = 8 * buckets_for_half;
    buckets_.resize(static_cast<std::size_t>(far_) + 1);
    for (const Entry& entry : gathered_) place(entry);
}

}  // namespace tidemark::kernel
