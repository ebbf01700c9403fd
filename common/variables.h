// Reads environment variables, and the numbers in them.
#pragma once

#include <charconv>
#include <cstdlib>
#include <limits>
#include <string>
#include <string_view>

namespace tidemark {

// Empty if it is not set.
inline std::string environment_variable(const char* name) {
    const char* value = std::getenv(name);
    return value == nullptr ? "" : value;
}

// NaN unless the whole text is a number, which `unit` may follow.
inline double parse_number(std::string_view text, std::string_view unit = "") {
    if (text.ends_with(unit)) text.remove_suffix(unit.size());
    double number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    return error == std::errc{} && end == text.data() + text.size() ? number : std::numeric_limits<double>::quiet_NaN();
}

}  // namespace tidemark
