// The features by which the C library chooses its code when a program starts.
#pragma once

#include <sys/auxv.h>

#include <array>
#include <cstdint>

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace tidemark {

inline std::array<std::uint64_t, 4> processor_features() {
#ifdef __x86_64__
    const auto leaf = [](unsigned number) {
        std::array<unsigned, 4> registers{};
        __get_cpuid_count(number, 0, registers.data(), &registers[1], &registers[2], &registers[3]);
        return registers;
    };
    constexpr unsigned basic = bit_SSE3 | bit_SSSE3 | bit_FMA | bit_SSE4_1 | bit_SSE4_2 | bit_MOVBE | bit_POPCNT |
                               bit_OSXSAVE | bit_AVX | bit_F16C;
    constexpr unsigned extended =
        bit_BMI | bit_AVX2 | bit_BMI2 | bit_RTM | bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
    // The last is how many bytes the registers take.
    return {leaf(1)[2] & basic, leaf(7)[1] & extended, leaf(7)[2] & (bit_AVX512VBMI | bit_AVX512VBMI2), leaf(13)[1]};
#else
    return {getauxval(AT_HWCAP), getauxval(AT_HWCAP2), 0, 0};
#endif
}

}  // namespace tidemark
