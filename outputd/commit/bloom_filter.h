// A small bloom filter of LPs. It may claim an LP that was never added, so it may only be used to skip work.
#pragma once

#include <array>
#include <cstdint>

namespace tidemark::outputd {

class BloomFilter {
public:
    void add(std::uint64_t lp) {
        const Probe probe(lp);
        words_[probe.word] |= probe.bits;
    }
    bool may_contain(std::uint64_t lp) const {
        const Probe probe(lp);
        return (words_[probe.word] & probe.bits) == probe.bits;
    }
    void clear() { words_ = {}; }

private:
    // Three bits of one word, so that a test is one load.
    struct Probe {
        explicit Probe(std::uint64_t lp) {
            const std::uint64_t hash = (lp + 1) * 0x9E3779B97F4A7C15ULL;
            word = hash >> 59;
            bits = bit(hash >> 53) | bit(hash >> 47) | bit(hash >> 41);
        }
        static std::uint64_t bit(std::uint64_t index) { return std::uint64_t{1} << (index & 63); }

        std::uint64_t word;
        std::uint64_t bits;
    };

    std::array<std::uint64_t, 32> words_{};
};

}  // namespace tidemark::outputd
