// Numbers as people read them.
#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>

namespace tidemark {

// As 12.5, or 1.25e+07 if it has more than `digits` before the point.
inline std::string significant(double value, int digits) {
    std::array<char, 32> text{};
    return {text.data(), std::to_chars(text.begin(), text.end(), value, std::chars_format::general, digits).ptr};
}

// As 950, 12.5k or 3.2M.
inline std::string abbreviated(double value) {
    for (const char* unit : {"", "k", "M", "G"}) {
        if (std::abs(value) < 999.5) return significant(value, 3) + unit;
        value /= 1000;
    }
    return significant(value, 3) + 'T';
}

// As 1,234,567.
inline std::string grouped(std::uint64_t count) {
    std::string text = std::to_string(count);
    for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, 1, ',');
    return text;
}

// As 512 B or 21.3 MiB.
inline std::string in_bytes(std::uint64_t bytes) {
    if (bytes < 1024) return std::to_string(bytes) + " B";
    auto size = static_cast<double>(bytes) / 1024;
    const char* prefix = "KMGTPE";
    for (; size >= 1024; ++prefix) size /= 1024;
    std::array<char, 8> text{};
    return std::string(text.data(), std::to_chars(text.begin(), text.end(), size, std::chars_format::fixed, 1).ptr) +
           ' ' + *prefix + "iB";
}

// As "1 thread" or "2 threads".
inline std::string counted(std::uint64_t count, const std::string& noun) {
    return grouped(count) + ' ' + noun + (count == 1 ? "" : "s");
}

// Rounded down to a tenth, so that only all of it is 100%.
inline std::string percent(double share) { return significant(std::floor(share * 1000 + 1e-9) / 10, 4) + '%'; }

// As 12 ms, 4.5 s, 12 min or 3.2 h.
inline std::string duration(double seconds) {
    if (seconds < 0.9995) return significant(seconds * 1000, 3) + " ms";
    if (seconds < 120) return significant(seconds, 3) + " s";
    if (seconds < 7200) return significant(seconds / 60, 3) + " min";
    return seconds < 172800 ? significant(seconds / 3600, 3) + " h" : significant(seconds / 86400, 3) + " days";
}

}  // namespace tidemark
