#include "stubs/format/format.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>
#include <sys/mman.h>
#include <unistd.h>

#include <bit>
#include <cfenv>
#include <cmath>

namespace tidemark::stubs {
namespace {

// RC_PARAMS in the environment tries other seeds.
const int seeded = setenv("RC_PARAMS", "seed=1 max_success=30000", 0);

struct Printed {
    int result;
    std::string bytes;
    bool operator==(const Printed&) const = default;
};

std::ostream& operator<<(std::ostream& out, const Printed& printed) {
    return out << printed.result << " '" << printed.bytes << "'";
}

Printed by_glibc(const char* pattern, ...) {
    static std::array<char, 1 << 16> bytes;
    va_list arguments;
    va_start(arguments, pattern);
    const int result = std::vsnprintf(bytes.data(), bytes.size(), pattern, arguments);
    va_end(arguments);
    return {result, {bytes.data(), static_cast<std::size_t>(std::max(result, 0))}};
}

template <int (*formatter)(Text&, const char*, va_list, std::span<char>)>
Printed printed_by(const char* pattern, ...) {
    Text text;
    va_list arguments;
    va_start(arguments, pattern);
    const int result = formatter(text, pattern, arguments, {});
    va_end(arguments);
    return {result, std::string(text.view())};
}

// -1 if the SIMD format declines.
int format_by_simd(Text& text, const char* pattern, va_list arguments, std::span<char> /*place*/) {
    return Pattern::at(pattern).simd().print(text, arguments) ? static_cast<int>(text.size()) : -1;
}

constexpr auto by_us = printed_by<format>;
constexpr auto by_pieces = printed_by<format_by_pieces>;
constexpr auto by_simd = printed_by<format_by_simd>;

std::string by_us_at(std::span<char> place, const char* pattern, ...) {
    Text text;
    va_list arguments;
    va_start(arguments, pattern);
    format(text, pattern, arguments, place);
    va_end(arguments);
    return std::string(text.view());
}

bool takes_the_fast_path(const char* pattern, ...) {
    Text text;
    va_list arguments;
    va_start(arguments, pattern);
    const bool direct = format_directly(text, pattern, arguments);
    va_end(arguments);
    return direct;
}

int any_below(int limit) { return *rc::gen::resize(100, rc::gen::inRange(0, limit)); }
std::string any_of(const std::vector<std::string>& choices) { return *rc::gen::elementOf(choices); }
std::uint64_t any_bits() { return *rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>()); }

// Uniform bits almost never give a tie or an everyday magnitude, so those are drawn on purpose.
double any_double() {
    const double sign = any_below(2) == 0 ? 1 : -1;
    switch (any_below(5)) {
        case 0: return std::bit_cast<double>(any_bits());
        case 1: return sign * std::ldexp(any_below(100'000), -any_below(20));
        case 2: return std::nextafter(std::pow(10, any_below(40) - 20), sign * HUGE_VAL);
        case 3: return sign * *rc::gen::element<double>(0, HUGE_VAL, NAN, 0x1p52, 0x1p-1074, 0.5, 9.5, 999999.5);
        default: return sign * std::ldexp(static_cast<double>(any_bits()), any_below(140) - 130);
    }
}

// Any flags, width and precision, between literal text and a second conversion.
template <class Value>
void agrees(const std::string& conversion, Value value) {
    std::string flags;
    for (int count = any_below(4); count > 0; --count) flags += any_of({"-", "+", " ", "0", "#"});
    const std::string width = any_of({"", "", "*", std::to_string(1 + any_below(40))});
    const std::string precision = any_of({"", ".", ".*", "." + std::to_string(any_below(25)), ".400"});
    const std::string pattern = std::string(any_below(70), 'x') + "%" + flags + width + precision + conversion + "%%%d";
    const auto check = [&](auto... stars) {
        RC_LOG() << pattern;
        const Printed expected = by_glibc(pattern.c_str(), stars..., value, 7);
        RC_ASSERT(by_us(pattern.c_str(), stars..., value, 7) == expected);
        RC_ASSERT(by_pieces(pattern.c_str(), stars..., value, 7) == expected);
    };
    if (width == "*" && precision == ".*") return check(any_below(60) - 30, any_below(40) - 10);
    if (width == "*" || precision == ".*") return check(any_below(60) - 30);
    check();
}

TEST(Format, GivesGlibcsBytesForIntegers) {
    EXPECT_TRUE(rc::check([] {
        const std::uint64_t magnitude = any_below(20) == 0 ? 0 : any_bits() >> any_below(64);
        const std::uint64_t value = any_below(2) == 0 ? magnitude : 0 - magnitude;
        const std::string conversion = any_of({"d", "i", "u", "o", "x", "X"});
        agrees(any_of({"", "h", "hh"}) + conversion, static_cast<int>(value));
        agrees(any_of({"l", "ll", "z", "j", "t"}) + conversion, value);
    }));
}

TEST(Format, GivesGlibcsBytesForDoubles) {
    EXPECT_TRUE(rc::check([] {
        agrees(any_of({"f", "lf"}), any_double());
        agrees(any_of({"e", "g", "g", "E", "G", "F", "a"}), any_double());
    }));
}

TEST(Format, GivesGlibcsBytesForStringsCharactersAndPointers) {
    EXPECT_TRUE(rc::check([](const std::string& text, char character) {
        agrees("s", any_below(20) == 0 ? nullptr : text.c_str());
        agrees("c", character);
        agrees("p", text.empty() ? nullptr : text.data());
    }));
}

TEST(Format, GivesGlibcsBytesForTheRareForms) {
    for (const char* pattern : {"", "%", "50%", "%5%", "%y", "%2$d %1$d", "%'d", "%*2$d", "%9999999999d"}) {
        EXPECT_EQ(by_us(pattern, 1234, 8).result, by_glibc(pattern, 1234, 8).result) << pattern;
    }
    EXPECT_EQ(by_us("%Lg %ls", 1.5L, L"wide"), by_glibc("%Lg %ls", 1.5L, L"wide"));
    int count = 0;
    EXPECT_EQ(by_us("abc%n!", &count).bytes, "abc!");
    EXPECT_EQ(count, 3);
}

TEST(Format, FollowsTheRoundingMode) {
    std::fesetround(FE_UPWARD);
    const Printed printed = by_us("%.1f", 0.11);
    std::fesetround(FE_TONEAREST);
    EXPECT_EQ(printed.bytes, "0.2");
}

TEST(Format, TakesAnyLength) {
    const std::string text(5'000'000, 'x');
    EXPECT_EQ(by_us("%s%3000000d", text.c_str(), 1).bytes, text + std::string(2'999'999, ' ') + "1");
}

// Longer than what is parsed at once, by bytes or by conversions, and cut at every place.
TEST(Format, TakesPatternsOfAnyLength) {
    for (std::size_t gap = 0; gap < 200; ++gap) {
        std::string pattern;
        for (const char* conversion : {"%d", "%%", "%5s", "%.2f", "%%", "%-4lu", "%%", "%c", "%%", "%x", "%%", "%%"})
            pattern += conversion + std::string(gap, '.');
        pattern += "%+" + std::string(gap, '0') + "7d%s";
        const auto print = [&](auto by) { return by(pattern.c_str(), -1, "a", 2.5, 3UL, 'c', 255U, 4, "end"); };
        EXPECT_EQ(print(by_us), print(by_glibc)) << gap;
    }
}

TEST(Format, SeesEveryChangeToAPatternInABuffer) {
    static std::array<char, 16> initialised{'x'};
    static std::array<char, 16> zeroed;
    std::array<char, 16> local{};
    for (char* buffer : {initialised.data(), zeroed.data(), local.data()}) {
        for (const std::string_view pattern : {"a%d", "a%x", "a%x more", "a%x", "a", "", "b%d"}) {
            buffer[pattern.copy(buffer, pattern.size())] = '\0';
            EXPECT_EQ(by_us(buffer, 255), by_glibc(buffer, 255)) << pattern;
        }
    }
}

TEST(Format, GivesEverySmallNumber) {
    for (int value = 0; value <= 20'000; ++value) {
        const double real = value * 1.0001;
        ASSERT_EQ(by_us("%u %5d %.4f", value, -value, real), by_glibc("%u %5d %.4f", value, -value, real));
        ASSERT_EQ(by_us("%u %5d %.4f", value, value * 4999, real), by_glibc("%u %5d %.4f", value, value * 4999, real));
    }
}

TEST(Format, StaysInsideThePlaceThatItIsGiven) {
    for (const char* pattern :
         {"t=%.9f lp %u %12s|%#x\n", "%a by glibc %u%s%d", "%60.19f%30u%-40s%d", "%40.16f%30u%-40s%9d"}) {
        const std::string expected = by_glibc(pattern, 1.5, 7U, "name", 9).bytes;
        for (std::size_t size = 0; size <= 300; ++size) {
            std::string memory(512, '?');
            EXPECT_EQ(by_us_at({memory.data(), size}, pattern, 1.5, 7U, "name", 9), expected) << size;
            EXPECT_EQ(memory.find_first_not_of('?', size), std::string::npos) << size;
        }
    }
}

TEST(Format, ReadsNoFurtherThanThePatternsPage) {
    const auto page = static_cast<std::size_t>(getpagesize());
    auto* bytes =
        static_cast<char*>(mmap(nullptr, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    ASSERT_EQ(mprotect(bytes + page, page, PROT_NONE), 0);
    std::fill_n(bytes, page - 1, 'x');
    for (std::size_t size = 0; size < 40; ++size)
        EXPECT_EQ(by_us(bytes + page - 1 - size).bytes, std::string(size, 'x'));
    munmap(bytes, 2 * page);
}

TEST(Format, DoesEverydayFormatsItself) {
    EXPECT_TRUE(takes_the_fast_path("t=%.9f %-8s %5lu %#x %g %e %c\n", 1.5, "lp", 3UL, 4U, 0.1, 2.0, 'c'));
    EXPECT_FALSE(takes_the_fast_path("%a", 1.5));
}

class SimdFormats : public testing::Test {
protected:
    void SetUp() override {
        if (!SimdFormat::is_supported()) GTEST_SKIP() << "this processor has no AVX-512";
    }
};

std::uint64_t any_of_eight_digits() { return any_bits() % 100'000'000 >> any_below(28); }

std::string any_plain(const std::string& conversion) {
    const std::string literal = any_of({"", " ", "%%", "µs ", std::string(any_below(12), 'x')});
    const std::string width = any_of({"", std::to_string(1 + any_below(16))});
    if (conversion != "f") return literal + "%" + width + conversion;
    return literal + "%" + width + any_of({"", "." + std::to_string(any_below(17))}) + conversion;
}

// With more integers than registers carry.
TEST_F(SimdFormats, GiveGlibcsBytesForEverydayLines) {
    int fitted = 0;
    EXPECT_TRUE(rc::check([&] {
        std::string pattern;
        for (const char* conversion : {"f", "u", "ld", "s", "d", "f", "zu", "i", "lu"})
            pattern += any_plain(conversion);
        const auto whole = [] { return static_cast<unsigned>(any_of_eight_digits()); };
        const auto real = [] { return std::ldexp(static_cast<double>(any_of_eight_digits()), -any_below(12)); };
        const std::tuple values(pattern.c_str(), real(), whole(), any_of_eight_digits(), "word", whole(), real() * 0.7,
                                any_of_eight_digits(), whole(), any_of_eight_digits());
        const Printed printed = std::apply(by_simd, values);
        RC_LOG() << pattern;
        RC_ASSERT((printed.result == -1 ? std::apply(by_us, values) : printed) == std::apply(by_glibc, values));
        fitted += printed.result != -1 ? 1 : 0;
    }));
    EXPECT_GT(fitted, 15'000);
}

TEST_F(SimdFormats, TakeMoreDoublesThanRegistersCarry) {
    const auto print = [](auto by) {
        return by("%f %f %f %f %f %f %f %f %.1f %d %.2f", .1, .2, .3, .4, .5, .6, .7, .8, 9.25, 10, 0.999);
    };
    EXPECT_EQ(print(by_simd), print(by_glibc));
}

TEST_F(SimdFormats, DeclineWhatDoesNotFit) {
    EXPECT_EQ(by_simd("%d %.1f", 99'999'999, 99'999'999.94).bytes, "99999999 99999999.9");
    EXPECT_EQ(by_simd("%d", 100'000'000).result, -1);
    EXPECT_EQ(by_simd("%d", -1).result, -1);
    EXPECT_EQ(by_simd("%lu", 1UL << 32).result, -1);
    EXPECT_EQ(by_simd("%s", nullptr).result, -1);
    for (const double value : {99'999'999.96, -0.0, -1.0, HUGE_VAL, static_cast<double>(NAN)})
        EXPECT_EQ(by_simd("%.1f", value).result, -1) << value;
}

}  // namespace
}  // namespace tidemark::stubs
