// Tunes malloc for a process through which batches flow.
#pragma once

#include <malloc.h>

namespace tidemark::batches {

// By default the memory of each freed batch goes back to the system, and faulting it in again costs more than all else
// that is done with the next one.
inline void keep_memory() {
    constexpr int largest_batch = 4 << 20, few_windows = 32 << 20;
    mallopt(M_MMAP_THRESHOLD, largest_batch);
    mallopt(M_TRIM_THRESHOLD, few_windows);
}

}  // namespace tidemark::batches
