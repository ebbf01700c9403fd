// Sizes as people write them.
#pragma once

#include <cctype>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace tidemark {

// Bytes, or a number with K, M, G or T, which may go on as KB or KiB. All are powers of 1024, in either case.
inline std::optional<std::uint64_t> parse_size(std::string_view text) {
    constexpr double largest = 1e18;
    double size = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), size);
    if (error != std::errc{} || !(size >= 0 && size <= largest)) return std::nullopt;
    std::string unit;
    for (const char c : std::string_view(end, text.end())) {
        if (c != ' ') unit += static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
    }
    if (unit.empty() || unit == "B") return static_cast<std::uint64_t>(size);
    for (const std::string prefix : {"K", "M", "G", "T"}) {
        if ((size *= 1024) > largest) break;
        if (unit == prefix || unit == prefix + "B" || unit == prefix + "IB") return static_cast<std::uint64_t>(size);
    }
    return std::nullopt;
}

}  // namespace tidemark
