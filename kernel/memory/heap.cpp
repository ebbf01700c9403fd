#include "kernel/memory/heap.h"

#include <algorithm>
#include <array>
#include <bit>
#include <new>
#include <span>
#include <utility>

#include "common/ring.h"
#include "common/uninterrupted.h"
#include "kernel/memory/heap_block.h"
#include "kernel/memory/pages.h"
#include "kernel/memory/undo_log.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t largest_block = std::size_t{1} << 35;  // so that a segment's size fits its header
// From here on the C library maps a block by itself, so that only the pages in use take memory.
constexpr std::size_t large_block = std::size_t{128} << 10;

constinit std::size_t least_growth = 0;

// Free memory is written with no record. So bytes are logged when they become free, and so are the links and the size
// of a free block when it leaves its bin.
void log_bytes(const std::byte* begin, const std::byte* end) {
    if (heap_log != nullptr && !heap_log->is_fresh(address_of(begin))) [[unlikely]] {
        heap_log->save(begin, static_cast<std::size_t>(end - begin));
    }
}

void* fresh(void* bytes) {
    if (heap_log != nullptr) [[unlikely]] {
        heap_log->note_fresh(Extent::of(bytes, Heap::usable_size(bytes)));
    }
    return bytes;
}

}  // namespace

// Some whole blocks, in one word. It leaves out those past the first 16 MiB. All zeros is none.
class PackedBlocks {
public:
    PackedBlocks() = default;
    PackedBlocks(const std::byte* first_tag, std::size_t size)
        : word_(grain_of(first_tag + Heap::tag_size) << size_bits | std::min(size / Heap::alignment, most_grains)) {}

    bool contains(const void* bytes) const { return grain_of(bytes) - (word_ >> size_bits) < (word_ & most_grains); }

private:
    static constexpr unsigned size_bits = 20;
    static constexpr std::size_t most_grains = (1U << size_bits) - 1;

    static std::uint64_t grain_of(const void* bytes) { return address_of(bytes) / Heap::alignment; }

    std::uint64_t word_ = 0;
};

struct Heap::Bins {
    static constexpr std::size_t count = 31;
    static constexpr std::size_t exact_bins = 14;

    void* extra_block = nullptr;  // first, where Heap::extra_block finds it
    // The newest sealed segments' blocks. To walk the chain would miss the cache once for each.
    std::array<PackedBlocks, 8> sealed{};
    std::uint64_t filled = 0;  // a bit for each bin
    std::array<Block*, count> first{};

    void add_sealed(Segment& segment) {
        std::shift_right(logged(sealed).begin(), sealed.end(), 1);
        sealed.front() = {segment.begin(), segment.used * alignment};
    }

    // One bin for each size below 256, then one for each doubling.
    static std::size_t of(std::size_t size) {
        if (size < 256) return size / alignment - 2;
        return std::min<std::size_t>(exact_bins + std::bit_width(size / 512), count - 1);
    }
    void add(Block* block) {
        const std::size_t bin = of(block->size());
        if (heap_log != nullptr) [[unlikely]] {
            log_bin(bin, first[bin]);
        }
        block->previous = nullptr;
        block->next = first[bin];
        if (block->next != nullptr) block->next->previous = block;
        first[bin] = block;
        filled |= std::uint64_t{1} << bin;
    }
    void remove(Block* block) {
        const std::size_t bin = of(block->size());
        if (heap_log != nullptr) [[unlikely]] {
            log_bin(bin, block->next);
            logged(*block);
            logged(Block::at(block->end())->word_before());
            if (block->previous != nullptr) logged(block->previous->next);
        }
        (block->previous != nullptr ? block->previous->next : first[bin]) = block->next;
        if (block->next != nullptr) block->next->previous = block->previous;
        if (first[bin] == nullptr) filled &= ~(std::uint64_t{1} << bin);
    }
    void log_bin(std::size_t bin, Block* following) {
        logged(filled);
        logged(first[bin]);
        if (following != nullptr) logged(following->previous);
    }
    Block* find(std::size_t size) const {
        constexpr int patience = 8;
        const std::size_t bin = of(size);
        Block* block = first[bin];
        for (int tries = 0; block != nullptr && (tries < patience || bin == count - 1); ++tries, block = block->next) {
            if (block->size() >= size) return block;
        }
        const std::uint64_t larger = filled >> (bin + 1);
        return larger == 0 ? nullptr : first[bin + 1 + static_cast<std::size_t>(std::countr_zero(larger))];
    }
};

void* Heap::allocate(std::size_t size, std::size_t boundary) {
    if (size > largest_block || boundary > largest_block) return nullptr;
    size = block_size_for(size);
    if (boundary <= alignment) {
        Block* block = take(size);
        return block == nullptr ? nullptr : fresh(block->begin() + tag_size);
    }
    Block* front = make_bins() ? take(size + boundary + smallest_block) : nullptr;
    if (front == nullptr) return nullptr;
    const auto address = reinterpret_cast<std::uintptr_t>(front) + tag_size;
    const std::size_t gap = round_up(address + smallest_block, boundary) - address;
    Block* block = Block::at(front->begin() + gap);
    block->tag = front->size() - gap;
    front->set_size(gap);
    release(front);
    trim(block, size);
    return fresh(block->begin() + tag_size);
}

Heap::Block* Heap::take(std::size_t size) {
    Block* block = bins_ == nullptr ? nullptr : take_from_bins(size);
    return block != nullptr ? block : take_from_top(size);
}

Heap::Block* Heap::take_from_bins(std::size_t size) {
    Block* block = bins_->find(size);
    if (block == nullptr) return nullptr;
    bins_->remove(block);
    block->tag &= ~Block::is_free;
    logged(Block::at(block->end())->tag) &= ~Block::follows_free;
    trim(block, size);
    return block;
}

Heap::Block* Heap::take_from_top(std::size_t size) {
    const bool fits =
        current_ != nullptr && size <= current_->room() - static_cast<std::size_t>(top_ - current_->begin());
    if (!fits && !next_segment(size)) return nullptr;
    Block* block = Block::at(top_);
    block->tag = size | (!fits && size >= large_block ? Block::gives_pages_back : 0);
    top_ += size;
    return block;
}

void Heap::set_least_growth(std::size_t bytes) { least_growth = bytes; }

// Takes the first spare segment that fits and moves it to the front of the spares, where a replay will find it again.
bool Heap::next_segment(std::size_t size) {
    const Uninterrupted whole;  // No rollback would mend the chain.
    Segment* none = nullptr;
    Segment** link = current_ == nullptr ? &none : &current_->next;
    while (*link != nullptr && (*link)->room() < size) link = &(*link)->next;
    Segment* segment = *link;
    if (segment != nullptr) {
        *link = segment->next;
    } else {
        // The first fits exactly, for models of a million small LPs. Later ones add half, so that chains are short,
        // or a quarter once the unused part, which huge pages make resident, would matter.
        constexpr std::size_t cache_line = 64;
        constexpr std::size_t second_size = 512;
        constexpr std::size_t large_heap = std::size_t{32} << 10;
        std::size_t total = 0;
        for (const Segment* older = current_; older != nullptr; older = older->previous) total += older->room();
        // A block far larger than the heap has not grown to that size, and is unlikely to grow further.
        const std::size_t slack = std::min(size / 4, std::max(total, large_block));
        const std::size_t grown = current_ == nullptr ? 0 : std::max({second_size, least_growth, size + slack});
        const std::size_t share = std::min(total / (total < large_heap ? 2 : 4), largest_block);
        const std::size_t bytes = round_up(std::max({size + segment_overhead, grown, share}), cache_line);
        std::byte* memory = take_segment(*this, bytes, size >= large_block);
        if (memory == nullptr) return false;
        segment = new (memory) Segment{nullptr, nullptr, static_cast<std::uint32_t>(bytes / alignment), 0};
    }
    enter(segment);
    return true;
}

void Heap::add_segment(std::span<std::byte> memory, std::size_t used) {
    enter(new (memory.data()) Segment{nullptr, nullptr, static_cast<std::uint32_t>(memory.size() / alignment), 0});
    top_ += used;
}

void Heap::enter(Segment* segment) {
    segment->previous = current_;
    if (current_ != nullptr) {
        segment->next = std::exchange(current_->next, segment);
        current_->used = static_cast<std::uint32_t>(static_cast<std::size_t>(top_ - current_->begin()) / alignment);
        Block::at(top_)->tag = 0;  // the closing tag: a block that is never free
        if (bins_ != nullptr) bins_->add_sealed(*current_);
    }
    current_ = segment;
    top_ = segment->begin();
}

bool Heap::make_bins() {
    if (bins_ != nullptr) return true;
    Block* block = take_from_top(block_size_for(sizeof(Bins)));
    if (block == nullptr) return false;
    bins_ = new (block->begin() + tag_size) Bins;
    Segment* segment = current_->previous;
    for (auto place = bins_->sealed.begin(); segment != nullptr && place != bins_->sealed.end();
         segment = segment->previous)
        *place++ = {segment->begin(), segment->used * alignment};
    return true;
}

void* Heap::make_extra_block(std::size_t size) {
    return make_bins() ? logged(bins_->extra_block) = allocate(size) : nullptr;
}

void Heap::trim(Block* block, std::size_t size) {
    const std::size_t spare = block->size() - size;
    if (spare < smallest_block) return;
    block->set_size(size);
    Block* rest = Block::at(block->end());
    rest->tag = spare;
    release(rest);
}

void Heap::release(void* bytes) {
    Block* block = Block::of(bytes);
    log_bytes(static_cast<std::byte*>(bytes), block->end());
    if ((block->tag & Block::gives_pages_back) != 0) [[unlikely]] {
        drop_pages_within(block->begin() + sizeof(Block), block->end() - tag_size);
    }
    release(block);
}

void Heap::release(Block* block) {
    if (block->end() != top_ && !make_bins()) return;  // Out of memory: the block stays in use.
    std::byte* end = block->end();
    logged(block->tag) |= Block::is_free;  // so that `owns` sees a second release, even once the block is merged
    if (Block* before = block->free_predecessor(); before != nullptr) {
        bins_->remove(before);
        block = before;
    }
    if (end == top_) {
        top_ = block->begin();
        return;
    }
    if (Block* after = Block::at(end); (after->tag & Block::is_free) != 0) {
        bins_->remove(after);
        end = after->end();
    }
    const auto size = static_cast<std::size_t>(end - block->begin());
    block->tag = size | Block::is_free;
    logged(Block::at(end)->tag) |= Block::follows_free;
    Block::at(end)->word_before() = size;
    bins_->add(block);
}

bool Heap::resize(void* bytes, std::size_t size) {
    if (size > largest_block) return false;
    size = block_size_for(size);
    Block* block = Block::of(bytes);
    logged(block->tag);
    if (size < block->size()) log_bytes(block->begin() + size, block->end());
    if (block->end() == top_) {
        if (size > current_->room() - static_cast<std::size_t>(block->begin() - current_->begin())) return false;
        block->set_size(size);
        top_ = block->end();
        return true;
    }
    if (size > block->size()) {
        Block* after = Block::at(block->end());
        if ((after->tag & Block::is_free) == 0 || block->size() + after->size() < size) return false;
        bins_->remove(after);
        block->set_size(block->size() + after->size());
        logged(Block::at(block->end())->tag) &= ~Block::follows_free;
    }
    trim(block, size);
    return true;
}

bool Heap::owns(const void* block) const {
    return is_among_blocks(block) && (Block::of(block)->tag & Block::is_free) == 0;
}

bool Heap::is_among_blocks(const void* bytes) const {
    if (current_ == nullptr) return false;
    if (bytes > current_->begin() && bytes < top_) return true;
    if (bins_ != nullptr && std::ranges::any_of(bins_->sealed, [&](PackedBlocks some) { return some.contains(bytes); }))
        return true;
    for (Segment* segment = current_->previous; segment != nullptr; segment = segment->previous) {
        if (bytes > segment->begin() && bytes < segment->sealed_end()) return true;
    }
    return false;
}

Heap::Segment* Heap::segment_at(const void* address) const {
    const auto holds = [&](Segment* segment) {
        return address >= segment && address <= segment->begin() + segment->room();
    };
    for (Segment* segment = current_; segment != nullptr; segment = segment->previous) {
        if (holds(segment)) return segment;
    }
    for (Segment* spare = current_ != nullptr ? current_->next : nullptr; spare != nullptr; spare = spare->next) {
        if (holds(spare)) return spare;
    }
    return nullptr;
}

std::optional<std::span<std::byte>> Heap::block_at(const void* address, std::size_t& budget) const {
    Segment* segment = current_;
    while (segment != nullptr && (address < segment->begin() || address >= end_of(*segment)))
        segment = segment->previous;
    if (segment == nullptr) return contains(address) ? std::optional(std::span<std::byte>()) : std::nullopt;
    for (Block* block = Block::at(segment->begin()); budget != 0; block = Block::at(block->end()), --budget) {
        if (address > block->end()) continue;  // A pointer just past a block leads to it too.
        return (block->tag & Block::is_free) == 0 ? block->usable_bytes() : std::span<std::byte>();
    }
    return std::nullopt;
}

std::size_t Heap::usable_size(const void* block) { return Block::of(block)->size() - tag_size; }

// Until `is_wanted` is true of a block's usable bytes and its segment.
template <class Predicate>
bool Heap::has_live_block(Predicate&& is_wanted) const {
    for (Segment* segment = current_; segment != nullptr; segment = segment->previous) {
        const std::byte* end = end_of(*segment);
        for (Block* block = Block::at(segment->begin()); block->begin() < end; block = Block::at(block->end())) {
            if ((block->tag & Block::is_free) == 0 && is_wanted(block->usable_bytes(), *segment)) return true;
        }
    }
    return false;
}

void Heap::list_blocks(std::vector<std::span<std::byte>>& blocks) const {
    has_live_block(
        [&](std::span<std::byte> bytes, const Segment& /*segment*/) { return blocks.push_back(bytes), false; });
}

bool Heap::may_lead_to_another() const {
    Extent last_target;
    return has_live_block([&](std::span<std::byte> bytes, const Segment& segment) {
        const Extent here = segment.extent();
        const std::span words(reinterpret_cast<const Address*>(bytes.data()), bytes.size() / word_size);
        return std::ranges::any_of(words, [&](Address word) {
            if (!Region::contains(bytes_at(word)) || here.contains(word) || last_target.contains(word)) return false;
            return (last_target = segment_around(bytes_at(word))).empty();
        });
    });
}

void Heap::drop(void* block) { Block::of(block)->tag |= Block::is_dropped; }

void Heap::leave_behind(std::vector<Region::Leftover>& leftovers) const {
    constexpr auto is_in_use = [](std::span<std::byte> blocks) {
        for (Block* block = Block::at(blocks.data()); block->begin() < blocks.data() + blocks.size();
             block = Block::at(block->end())) {
            if ((block->tag & (Block::is_free | Block::is_dropped)) == 0) return true;
        }
        return false;
    };
    if (bins_ != nullptr) drop(bins_);
    if (extra_block() != nullptr) drop(extra_block());
    for (Segment* segment = current_; segment != nullptr; segment = segment->previous) {
        const std::span blocks(segment->begin(), end_of(*segment));
        if (is_in_use(blocks))
            leftovers.push_back(
                {{reinterpret_cast<std::byte*>(segment), segment->grains * alignment}, blocks, is_in_use});
    }
}

void Heap::drop_unused_pages() const {
    if (current_ == nullptr) return;
    const auto drop_from = [](std::byte* begin, Segment* segment) {
        drop_pages_within(begin, segment->begin() + segment->room());
    };
    drop_from(top_, current_);
    for (Segment* spare = current_->next; spare != nullptr; spare = spare->next) drop_from(spare->begin(), spare);
    for (Segment* sealed = current_->previous; sealed != nullptr; sealed = sealed->previous)
        drop_from(sealed->sealed_end() + tag_size, sealed);
    if (bins_ == nullptr) return;
    for (Block* block : std::span(bins_->first).subspan(Bins::exact_bins)) {
        for (; block != nullptr; block = block->next)
            drop_pages_within(block->begin() + sizeof(Block), block->end() - tag_size);
    }
}

}  // namespace tidemark::kernel
