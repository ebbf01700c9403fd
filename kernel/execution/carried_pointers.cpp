#include "kernel/execution/carried_pointers.h"

#include "common/process_local.h"

namespace tidemark::kernel {

TIDEMARK_PROCESS_LOCAL std::atomic<bool> has_stopped_at_carried_pointer = false;

// A guarded handler calls the kernel whenever it goes from one segment of its heap to another, so heaps get few. Ranks
// and saves would have to copy the unused parts.
void note_carried_pointer(const World& world) {
    constexpr std::uint64_t most_for_each = 256 << 10;
    constexpr std::uint64_t most_for_all = 64 << 20;
    carried_pointers = CarriedPointers::some;
    const std::uint64_t for_all = std::min(most_for_all, world.memory().limit() / 16);
    if (!Region::has_source()) Heap::set_least_growth(std::min(most_for_each, for_all / world.lps));
}

}  // namespace tidemark::kernel
