// How many threads this process has, and how much memory it may take.
#pragma once

#include <cstdint>

namespace tidemark::kernel {

// 1 if that is not known.
unsigned threads_in_process();

// The machine's, or less if its control group has a limit.
std::uint64_t available_memory();

}  // namespace tidemark::kernel
