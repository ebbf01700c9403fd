#include "outputd/commit/merge.h"

#include <algorithm>

#include "common/ring.h"

namespace tidemark::outputd {
namespace {

constexpr std::size_t memory_for_all = std::size_t{32} << 20;
constexpr std::size_t least_share = std::size_t{64} << 10;

}  // namespace

void Merge::Queue::push(const Mark& mark, const shm::Record& record) {
    const std::size_t size = sizeof(Entry) + round_up(record.size, alignof(Entry));
    if (end_ + size > storage_.size()) {
        // Half is left free, so a byte is moved once on average.
        if (2 * (bytes() + size) > storage_.size()) storage_.resize(3 * (bytes() + size));
        std::memmove(storage_.data(), storage_.data() + begin_, bytes());
        end_ -= begin_;
        begin_ = 0;
    }
    new (storage_.data() + end_) Entry{mark, record};
    std::memcpy(storage_.data() + end_ + sizeof(Entry), record.body().data(), record.size);
    end_ += size;
    ++records_;
}

void Merge::Queue::pop() {
    begin_ += sizeof(Entry) + round_up(front().record.size, alignof(Entry));
    if (--records_ == 0) begin_ = end_ = 0;
}

Merge::Merge(std::size_t sources, Visitor merged) : merged_(std::move(merged)), sources_(sources) {
    if (sources == 0) throw std::invalid_argument("a run needs at least one kernel");
    share_ = std::max(memory_for_all / sources, least_share);
    for (std::size_t source = 0; source < sources; ++source) heads_.push_back({Mark{}, source});
}

void Merge::finish(std::size_t source) {
    if (!sources_[source].ended) sources_[source].watermark = Mark::last();
    sources_[source].ended = true;
}

void Merge::drain() {
    while (!done_) {
        Source& source = sources_[heads_.front().source];
        heads_.front().mark = source.next();
        if (reorder()) continue;
        if (source.queue.records() == 0) {
            done_ = source.ended;
            break;
        }
        merged_(source.queue.front().record);
        source.queue.pop();
    }
    if (!done_) return;
    for (Source& source : sources_) source.queue = {};
}

// Sifts the first head down to its place, and says whether it moved. The standard heap would need a pop and a push.
bool Merge::reorder() {
    const auto before = [](const Head& a, const Head& b) {
        const auto order = a.mark <=> b.mark;
        return std::is_lt(order) || (std::is_eq(order) && a.source < b.source);
    };
    std::size_t place = 0;
    for (std::size_t child = 1; child < heads_.size(); child = 2 * place + 1) {
        if (child + 1 < heads_.size() && before(heads_[child + 1], heads_[child])) ++child;
        if (!before(heads_[child], heads_[place])) break;
        std::swap(heads_[child], heads_[place]);
        place = child;
    }
    return place != 0;
}

}  // namespace tidemark::outputd
