// For a condition that the processor would often guess wrong.
#pragma once

#include <cstddef>

namespace tidemark {

// 1 or 0, which GCC cannot turn back into a branch.
inline std::size_t unpredictable(bool condition) {
    auto number = static_cast<std::size_t>(condition);
    asm("" : "+r"(number));
    return number;
}

}  // namespace tidemark
