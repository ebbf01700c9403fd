// A table of each LP's record counter, from which its records take their serial numbers.
#pragma once

#include <atomic>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <string>

#include "common/processor.h"
#include "stubs/client/daemon.h"

namespace tidemark::stubs {

inline constexpr std::string_view too_many_lps = "the kernel has more LPs than tidemark_attach was told of";

// An insert-only hash table, so that an engine may number its LPs as it likes. Only the thread that runs an LP uses
// that LP's counter, and only an LP's first record takes a read-modify-write.
class Serials {
public:
    explicit Serials(std::uint64_t lps)
        : mask_(std::bit_ceil(2 * lps) - 1),
          // calloc leaves the pages untouched until an LP prints.
          slots_(static_cast<Slot*>(std::calloc(mask_ + 1, sizeof(Slot))), &std::free) {
        if (!slots_) throw_errno("cannot allocate memory for " + std::to_string(lps) + " LPs", ENOMEM);
    }

    // How many records the LP has written.
    std::uint64_t& count(std::uint64_t lp) {
        Slot& usual = slots_[lp & mask_];
        return std::atomic_ref(usual.owner).load(std::memory_order_relaxed) == lp + 1 ? usual.count : search(lp);
    }
    void prefetch(std::uint64_t lp) const { prefetch_to_write(&slots_[lp & mask_]); }

private:
    [[gnu::noinline]] std::uint64_t& search(std::uint64_t lp) {
        const std::uint64_t home = home_of(lp);
        for (std::uint64_t probe = 0; probe <= mask_; ++probe) {
            Slot& slot = slots_[(home + probe) & mask_];
            const std::atomic_ref owner(slot.owner);  // publishes nothing but itself
            std::uint64_t found = owner.load(std::memory_order_relaxed);
            if (found == 0 && owner.compare_exchange_strong(found, lp + 1, std::memory_order_relaxed)) found = lp + 1;
            if (found == lp + 1) return slot.count;
        }
        give_up(too_many_lps);
    }
    std::uint64_t home_of(std::uint64_t lp) const {
        return lp + (lp & ~mask_) * 0x9E3779B97F4A7C15ULL / (std::uint64_t{1} << 32);
    }

    struct Slot {
        std::uint64_t owner;  // the LP plus one
        std::uint64_t count;
    };

    std::uint64_t mask_;
    std::unique_ptr<Slot[], decltype(&std::free)> slots_;
};

}  // namespace tidemark::stubs
