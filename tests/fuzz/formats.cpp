// printf's formats, held against glibc. An input is five integers, eight doubles and a format.
#include <printf.h>

#include <algorithm>
#include <cstdarg>
#include <span>

#include "outputd/link/codec.h"
#include "stubs/format/format.h"
#include "targets.h"

namespace tidemark::fuzz {
namespace {

// As many as are passed in registers, where the two kinds do not mix. So one call suits formats in any order.
using Integers = std::array<long, 5>;
using Doubles = std::array<double, 8>;

void compare_with_glibc(const char* pattern, ...) {
    static std::array<char, 1 << 20> expected;
    stubs::Text text;
    va_list ours;
    va_list theirs;
    va_start(ours, pattern);
    va_copy(theirs, ours);
    errno = ENOENT;
    const int size = std::vsnprintf(expected.data(), expected.size(), pattern, theirs);
    errno = ENOENT;
    require(stubs::format(text, pattern, ours) == size, "the result is glibc's");
    require(size < 0 || text.view() == std::string_view(expected.data(), static_cast<std::size_t>(size)),
            "the bytes are glibc's");
    va_end(theirs);
    va_end(ours);
}

// False if the C standard leaves the call undefined with these arguments, or it would write megabytes.
bool fit_arguments(const std::string& pattern, Integers& integers) {
    alignas(wchar_t) static constexpr std::array<char, 64> text = {"a string that is longer than a few of the widths"};
    const auto digits = [](unsigned char a, unsigned char b) { return std::isdigit(a) != 0 && std::isdigit(b) != 0; };
    const bool is_wide = std::search_n(pattern.begin(), pattern.end(), 5, '0', digits) != pattern.end();
    if (pattern.size() > 200 || is_wide || pattern.find('$') != pattern.npos) return false;
    std::array<int, 200> types{};
    std::size_t used = 0;
    std::size_t doubles = 0;
    for (const int type : std::span(types).first(parse_printf_format(pattern.c_str(), types.size(), types.data()))) {
        if ((type & PA_FLAG_PTR) != 0 || type == (PA_DOUBLE | PA_FLAG_LONG_DOUBLE)) return false;
        if (type == PA_DOUBLE ? ++doubles > Doubles().size() : ++used > integers.size()) return false;
        if (type == PA_DOUBLE) continue;
        long& value = integers.at(used - 1);
        if (pattern.find('*') != pattern.npos) value %= 400;
        if ((type == PA_STRING || type == PA_WSTRING) && value != 0)
            value = reinterpret_cast<long>(&text.at(static_cast<std::size_t>(value) % 13 * 4));
    }
    return true;
}

bool run_format(std::string_view input) {
    if (input.size() < sizeof(Integers) + sizeof(Doubles)) return false;
    link::Decoder decoder(input);
    auto i = decoder.next<Integers>();
    const auto d = decoder.next<Doubles>();
    const std::string pattern(
        input.substr(sizeof i + sizeof d, input.find('\0', sizeof i + sizeof d) - sizeof i - sizeof d));
    if (!fit_arguments(pattern, i)) return false;
    compare_with_glibc(pattern.c_str(), i[0], i[1], i[2], i[3], i[4], d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7]);
    return true;
}

std::vector<std::string> sample_formats() {
    const std::string arguments =
        link::encoded(Integers{7, -1, 1L << 40, 0, 65}, Doubles{0.5, -1e-7, 1e22, 2.675, 0, 1e300, 9.9995, 100});
    return {arguments + "%d %-8.3lu|%#llx %hhd %c%%\n", arguments + "%.6f %+e %g %10.2f %#G %.0f",
            arguments + "%*.*s %s % 05zd"};
}

}  // namespace

const Target formats{run_format, sample_formats};

}  // namespace tidemark::fuzz
