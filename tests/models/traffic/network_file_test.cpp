#include "traffic.h"

namespace tidemark::test {
namespace {

const std::string clean =
    "[INTERSECTIONS]\n"
    "# name, seconds between cars, leaving probability\n"
    "Forlì, 7.5, 0.25\n"
    "La Spezia, -1, -1\n"
    "\n"
    "[ROUTES]\n"
    "# name, from, to, km\n"
    "A1, Forlì, La Spezia, 12.5\n";

std::string replaced(std::string text, const std::string& from, const std::string& to) {
    for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
        text.replace(at, from.size(), to);
    return text;
}

std::string utf16(bool big_endian) {
    std::string bytes;
    for (const char c : replaced(clean, "ì", "\xEC")) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
    return bytes;
}

TEST(NetworkFile, ReadsTheSameHoweverItWasSaved) {
    const std::string decimal_commas = replaced(replaced(clean, ", ", ";"), ".", ",");
    const std::map<std::string, std::string> variants = {
        {"clean", clean},
        {"Windows", "\xEF\xBB\xBF" + replaced(clean, "\n", "\r\n")},
        {"old Mac", replaced(clean, "\n", "\r")},
        {"no last line end", clean.substr(0, clean.size() - 1)},
        {"code page", replaced(clean, "ì", "\xEC")},
        {"UTF-16LE", "\xFF\xFE" + utf16(false)},
        {"UTF-16BE", "\xFE\xFF" + utf16(true)},
        {"UTF-16 without a mark", utf16(false)},
        {"semicolons", "sep=;\n" + replaced(decimal_commas, "\n", ";;\n")},
        {"tabs", replaced(decimal_commas, ";", "\t")},
        {"empty cells", replaced(replaced(clean, ", ", ","), "\n", ",,\n")},
        {"quoted cells", "\"" + replaced(replaced(decimal_commas, ";", "\",\""), "\n", "\"\n\"") + "\""},
        {"quoted rows", "\"" + replaced(replaced(clean, ", ", ",\t"), "\n", "\"\n\"") + "\""},
        {"a tab for a comma", replaced(clean, "A1, ", "A1\t")},
        {"spaces for commas", replaced(clean, "Forlì, 7.5, 0.25", "Forlì  7.5 0.25")},
        {"letter case", replaced(replaced(clean, "[ROUTES]", "[Routes]"), "Spezia, 12", "SPEZIA, 12")},
        {"column titles", replaced(clean, "# name", "Name")},
        {"typography", replaced(replaced(clean, ", ", ",\u00A0"), "-1", "\u22121")},
        {"percentages", replaced(clean, "0.25", "25%")},
        {"remarks", replaced(clean, "12.5", "12.5  # new, in 2020")},
    };
    for (const auto& [name, bytes] : variants) {
        const Outcome outcome = traffic_on(bytes, {"--print-network"});
        EXPECT_EQ(outcome.out + outcome.err, clean) << name;
    }
}

TEST(NetworkFile, ABadRowIsRefusedWithItsLine) {
    struct Mistake {
        std::string right, wrong, line, cause;
    };
    const std::vector<Mistake> mistakes = {
        {"[INTERSECTIONS]", "My roads", "1", "[INTERSECTIONS]"},
        {"[ROUTES]", "[ROADS]", "6", "[ROADS]"},
        {"7.5, 0.25", "7.5", "3", "found 2"},
        {"7.5, 0.25", "7.5, 0.25, 9", "3", "found 4"},
        {"7.5", "often", "3", "'often'"},
        {"7.5", "0", "3", "time between cars"},
        {"0.25", "1.25", "3", "probability"},
        {"12.5", "-1", "8", "length"},
        {"12.5", "nan", "8", "'nan'"},
        {"12.5", "12km", "8", "'12km'"},
        {"12.5", "\"1,250\"", "8", "ambiguous"},
        {"A1, Forlì", "A1, Rome", "8", "'Rome'"},
        {"A1, Forlì", "A1, A1", "8", "itself"},
        {"A1,", "la spezia,", "8", "line 4"},
    };
    for (const Mistake& mistake : mistakes) {
        const std::string bytes = replaced(replaced(clean, mistake.right, mistake.wrong), "\n", "\r\n");
        EXPECT_TRUE(refused(traffic_on(bytes, {}), 2, {"roads.txt, line " + mistake.line + ":", mistake.cause}));
    }
}

TEST(NetworkFile, WhatIsNoNetworkIsRefused) {
    EXPECT_TRUE(refused(traffic_on("", {}), 2, {"no rows"}));
    EXPECT_TRUE(refused(traffic_on("[INTERSECTIONS]\na, 1, 1\n", {}), 2, {"no rows under [ROUTES]"}));
    EXPECT_TRUE(refused(traffic_on(std::string("PK\3\4\24\0\0\0", 8), {}), 2, {"save it as CSV"}));
    EXPECT_TRUE(refused(run(traffic({"--network=missing.txt"})), 2, {"missing.txt", "No such file"}));
    EXPECT_TRUE(refused(run(traffic({"--network=."})), 2, {"Is a directory"}));
    EXPECT_TRUE(refused(run(traffic({"--network=/dev/zero"})), 2, {"at most 64 MiB"}));
}

TEST(NetworkFile, ThePrintedDefaultRunsAsTheDefaultDoes) {
    const Outcome expected = run(traffic({"--end=2000"}).sequential());
    EXPECT_THAT(expected.out, testing::HasSubstr("cars entered"));
    EXPECT_TRUE(same(expected, traffic_on(run(traffic({"--print-network"})).out, {"--end=2000"})));
}

}  // namespace
}  // namespace tidemark::test
