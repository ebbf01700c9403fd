// Compresses batches for a link that is slower than the compression.
#pragma once

#include "outputd/link/wire.h"

namespace tidemark::link {

// Whether a window that holds `bytes_in_flight`, and whose last batch was acknowledged after `delay`, empties more
// slowly than `deflated` could fill it.
constexpr bool is_slow(std::size_t bytes_in_flight, std::size_t window, Clock::duration delay) {
    return 2 * bytes_in_flight >= window && delay > std::chrono::milliseconds(150);
}

// Empty if that would be no shorter.
std::string deflated(std::string_view entries);
// The same batch with plain entries. Throws Malformed.
Batch inflated(Batch batch);

}  // namespace tidemark::link
