// Follows pointers through the event's own memory and the model's constants. The extent of anything else is not known,
// so the search gives up there.
#include <unistd.h>

#include "kernel/calls/footprint.h"
#include "kernel/memory/nursery.h"
#include "kernel/memory/pages.h"
#include "kernel/memory/region.h"

extern "C" const std::byte program_begin[] __asm__("__executable_start");

namespace tidemark::kernel {
namespace {

// Linux maps nothing lower, but for a program that is not position-independent, and its heap.
Extent usual_addresses() { return {address_space() >> 9, Address{1} << 48}; }

Extent low_addresses() {
    const Address begin = address_of(program_begin);
    return usual_addresses().contains(begin) ? Extent{} : Extent{begin, address_of(sbrk(0))};
}

}  // namespace

void Footprint::search_from(Address begin, std::size_t size, Use use) {
    const std::size_t known = found_.size();
    follow(begin, size, use);
    // What lies before an argument was not handed over.
    if (found_.size() != known) found_.back() = found_.back().within(Extent::of(bytes_at(begin), size));
    search(use);
}

void Footprint::search(Use use) {
    const Extent usual = usual_addresses();
    const Extent low = searched_ < found_.size() ? low_addresses() : Extent{};
    for (; complete_ && searched_ < found_.size(); ++searched_) {
        const Extent bytes = found_[searched_];
        const Address first = word_of(bytes.begin + word_size - 1);
        const std::size_t words = bytes.end > first ? (bytes.end - first) / word_size : 0;
        complete_ &= words <= budget_;
        budget_ -= std::min(words, budget_);
        for (std::size_t i = 0; complete_ && i < words; ++i) {
            const Address word = word_at(first + i * word_size);
            if (word - usual.begin < usual.size() || word - low.begin < low.size()) [[unlikely]] {
                follow(word, contract::unknown_size, use);
            }
        }
    }
}

void Footprint::follow(Address pointer, std::size_t size, Use use) {
    constexpr std::size_t most_blocks = 256;
    if (std::ranges::any_of(found_, [&](Extent known) { return known.contains(pointer); })) return;
    const Extent bytes = extent_at(pointer, size);
    if (bytes.empty()) return;
    complete_ &= found_.size() < most_blocks;
    found_.push_back(bytes);
    if (Region::contains(bytes_at(pointer))) add(bytes.begin, bytes.size(), use);
}

// Empty if there is nothing to look into. It may give the search up.
Extent Footprint::extent_at(Address pointer, std::size_t size) {
    constexpr std::size_t words_per_system_call = 256;
    const Symbols& symbols = *scope_.symbols;
    const Extent given = size != contract::unknown_size ? Extent::of(bytes_at(pointer), size) : Extent{};
    if (Region::contains(bytes_at(pointer))) {
        const bool is_young = running_nursery != nullptr && running_nursery->contains(bytes_at(pointer));
        const auto block =
            is_young ? running_nursery->block_at(bytes_at(pointer)) : scope_.heap->block_at(bytes_at(pointer), budget_);
        complete_ &= block.has_value();
        return block ? Extent::of(block->data(), block->size()) : Extent{};
    }
    if (scope_.stack.contains(pointer)) return complete_ &= !given.empty(), given;
    if (symbols.is_read_only(pointer)) {
        if (const Area* constant = symbols.variable_at(pointer); constant != nullptr) return constant->extent;
        // Constants that are not the model's are those of a library, or text.
        if (symbols.is_code(pointer) && symbols.is_in_library(pointer)) check_function(pointer);
        return given;
    }
    if (scope_.payload.contains(pointer)) return scope_.payload;
    const auto lent = std::ranges::find_if(scope_.lent, [&](Extent one) { return one.contains(pointer); });
    if (lent != scope_.lent.end()) return *lent;
    if (symbols.is_in_standard_library(pointer) ||
        !(usual_addresses().contains(pointer) || low_addresses().contains(pointer)))
        return {};
    budget_ -= std::min(budget_, words_per_system_call);
    complete_ &= budget_ != 0 && !is_mapped(bytes_at(pointer));
    return {};
}

}  // namespace tidemark::kernel
