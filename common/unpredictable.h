// For a condition that the processor would often guess wrong.
#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace tidemark {

// 1 or 0, which GCC cannot turn back into a branch.
inline std::size_t unpredictable(bool condition) {
    auto number = static_cast<std::size_t>(condition);
    asm("" : "+r"(number));
    return number;
}

// Visits the items of two sorted ranges in order, with no branch on which is next. `first` wins a tie.
template <class Item, class Before, class Visit>
void for_each_merged(std::span<const Item> first, std::span<const Item> second, Before&& before, Visit&& visit) {
    const Item* a = first.data();
    const Item* b = second.data();
    const Item* const a_end = a + first.size();
    const Item* const b_end = b + second.size();
    while (a != a_end && b != b_end) {
        const std::size_t takes_b = unpredictable(before(*b, *a));
        visit(*std::array{a, b}[takes_b]);
        a += 1 - takes_b;
        b += takes_b;
    }
    for (; a != a_end; ++a) visit(*a);
    for (; b != b_end; ++b) visit(*b);
}

}  // namespace tidemark
