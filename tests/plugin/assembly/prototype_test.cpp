#include "kernel/calls/prototype.h"

#include <gtest/gtest.h>

#include "plugin/known_calls.h"

namespace tidemark::kernel {
namespace {

std::string registers_of(const std::string& symbol) {
    const plugin::KnownCall* row = plugin::find_known_call(symbol);
    const std::optional<Prototype> prototype = row != nullptr ? prototype_of(symbol, *row) : std::nullopt;
    if (!prototype) return "none";
    std::string letters;
    for (const contract::Argument kind : prototype->parameters) letters += static_cast<char>(kind);
    return letters;
}

TEST(Prototype, HasEachPointerInItsRegister) {
    const std::map<std::string, std::string> expected{
        {"strtol", "tw"},
        {"__isoc23_strtol", "tw"},
        {"snprintf", "mnt"},
        {"__snprintf_chk", "mnnnt"},
        {"qsort", "mnnf"},
        {"_ZNSo9_M_insertIdEERSoT_", "o"},
        {"_ZSt16__ostream_insertIcSt11char_traitsIcEERSt13basic_ostreamIT_T0_ES6_PKS3_l", "orn"},
        {"_ZNSolsEPFRSoS_E", "of"},
        // The result has a hidden pointer, and a base class's constructor a hidden table.
        {"_ZNKSt7__cxx1119basic_ostringstreamIcSt11char_traitsIcESaIcEE3strEv", "wo"},
        {"_ZNSdC2Ev", "wn"},
        {"_ZNSdC1Ev", "w"},
        // Its result has a hidden pointer too, which nothing tells.
        {"_ZNKSt10filesystem7__cxx114path11parent_pathEv", "none"},
    };
    for (const auto& [symbol, registers] : expected) EXPECT_EQ(registers_of(symbol), registers) << symbol;
}

}  // namespace
}  // namespace tidemark::kernel
