#include "kernel/memory/prefaulter.h"

#include <sys/mman.h>

#include "common/signals_blocked.h"
#include "kernel/memory/pages.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {
namespace {

// A very large block may never be touched at all.
void touch_ahead(const std::stop_token& stop, const MemoryLimit& memory) {
    constexpr std::chrono::microseconds nap{200};
    constexpr int populate_write = 23;  // MADV_POPULATE_WRITE, which older headers lack
    const std::span<std::byte> region = Region::own_slice();
    for (std::size_t last = 0; !stop.stop_requested() && !memory.is_short() && !Region::has_huge_block();) {
        const std::span<std::byte> used = Region::used();
        const auto current = static_cast<std::size_t>(used.data() + used.size() - region.data()) / huge_page;
        const std::optional<std::size_t> page = page_to_touch(current, last);
        if (!page) {
            std::this_thread::sleep_for(nap);
            continue;
        }
        last = *page;
        if (last >= region.size() / huge_page) return;
        if (madvise(region.data() + last * huge_page, huge_page, populate_write) != 0) return;
    }
}

}  // namespace

Prefaulter::Prefaulter(const MemoryLimit& memory) {
    const SignalsBlocked blocked;
    try {
        thread_ = std::jthread(touch_ahead, std::cref(memory));
    } catch (const std::system_error&) {  // The run is only slower without it.
    }
}

}  // namespace tidemark::kernel
