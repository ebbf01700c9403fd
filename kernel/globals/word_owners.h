// Which LP uses each part of the adopted memory: shared memory that LPs write and read, but each its own words of.
#pragma once

#include <atomic>
#include <functional>
#include <vector>

#include "kernel/base/address.h"
#include "kernel/events/event.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {

// The first LP to write a word has it for good, unless another has read it before. So it is that LP's state, and is
// changed in place. A word that several have read can be written by none.
class WordOwners {
public:
    static constexpr std::size_t grain = sizeof(std::uint32_t);
    static constexpr std::uint32_t most_lps = 1U << 30;

    enum class Claim : std::uint8_t { granted, refused, not_adopted };

    bool empty() const { return adopted_.empty(); }
    // For any thread.
    Claim claim(Extent bytes, LpId lp, bool writes) const {
        const std::uint32_t written = mark_of(lp) | 1;
        for (Address at = bytes.begin / grain * grain; at < bytes.end; at += grain) {
            std::uint32_t* marks = marks_of(at / page);
            if (marks == nullptr) return Claim::not_adopted;
            const std::atomic_ref mark(marks[at % page / grain]);
            const std::uint32_t seen = mark.load(std::memory_order_relaxed);
            if (seen == written || (!writes && (seen == written - 1 || seen == read_by_many))) continue;
            if (const Claim found = change(mark, lp, writes); found != Claim::granted) return found;
        }
        return Claim::granted;
    }

    // At rest. `adopted` is by address, in whole grains. `given_up` is shown the written words that are no longer in
    // it.
    void follow(std::vector<Extent> adopted, const std::function<void(Extent)>& given_up);

private:
    static constexpr std::size_t page = 4096;
    // A word's mark is one of these, or an LP's with 1 added once that has written it. No mark publishes any data: only
    // its owner touches a written word, until the workers are at rest.
    static constexpr std::uint32_t unclaimed = 0;
    static constexpr std::uint32_t outside = 1;
    static constexpr std::uint32_t read_by_many = 2;
    static constexpr std::uint32_t mark_of(LpId lp) { return 2 * index_of(lp) + 4; }

    struct Slot {
        Address page = 0;
        std::uint32_t* marks = nullptr;
    };

    std::size_t slot_of(Address number) const {
        std::size_t at = number * 0x9E3779B97F4A7C15U >> 32 & (slots_.size() - 1);
        while (slots_[at].page != number && slots_[at].marks != nullptr) at = (at + 1) & (slots_.size() - 1);
        return at;
    }
    std::uint32_t* marks_of(Address number) const { return slots_[slot_of(number)].marks; }
    static Claim change(std::atomic_ref<std::uint32_t> mark, LpId lp, bool writes);
    void add(Extent bytes);
    void remove(Extent bytes, const std::function<void(Extent)>& given_up);
    std::uint32_t* add_page(Address number);

    std::vector<Extent> adopted_;
    std::vector<Slot> slots_{1};  // a hash table that is at most half full
    std::size_t pages_ = 0;
    std::vector<Pages> rooms_;
};

}  // namespace tidemark::kernel
