#include "kernel/globals/store_saver.h"

#include "kernel/lp/state_saving.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {

void StoreSaver::before_call(const Footprint& footprint) {
    for (const auto& [begin, size, use] : footprint.accesses()) {
        if (!is_on()) return;
        if (use == Footprint::Use::reads || !Region::contains(bytes_at(begin)) || log_.is_fresh(begin)) continue;
        footprint.has_all_bytes() ? before_store(begin, size) : save_all();
    }
}

double StoreSaver::take_nanoseconds() {
    const double nanoseconds = log_nanoseconds(std::exchange(stores_, 0), log_.records().size());
    log_.clear();
    return nanoseconds;
}

// To pass a block on the way costs about as much as to log a store.
void StoreSaver::save_block_at(Address address) {
    if (log_.is_fresh(address)) return;
    const std::size_t most_blocks = limit_ / 32;
    std::size_t budget = most_blocks;
    const auto block = heap_->block_at(bytes_at(address), budget);
    stores_ += most_blocks - budget;
    if (!block || block->empty()) return save_all();
    const std::size_t offset = std::max(address, address_of(block->data())) - address_of(block->data());
    before_store(address_of(block->data()) + offset, block->size() - offset);
}

void StoreSaver::save_all() {
    log_.save_whole(*heap_);
    end();
}

}  // namespace tidemark::kernel
