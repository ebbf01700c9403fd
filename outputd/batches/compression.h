// Compresses batches for a link that is slower than the compression.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace tidemark::batches {

// Whether a window that holds `bytes_in_flight`, and whose last batch was acknowledged after `delay`, empties more
// slowly than `deflated` could fill it.
constexpr bool is_slow(std::size_t bytes_in_flight, std::size_t window, std::chrono::nanoseconds delay) {
    return 2 * bytes_in_flight >= window && delay > std::chrono::milliseconds(150);
}

// Empty if that would be no shorter.
std::string deflated(std::string_view entries);
// Nothing unless it gives exactly `size` bytes.
std::optional<std::string> inflated(std::string_view compressed, std::size_t size);

}  // namespace tidemark::batches
