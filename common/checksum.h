// The checksum of saved runs. It finds damage, not forgery. docs/saving.md defines it, so it must never change.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "common/descriptor.h"

namespace tidemark {

// Longer data is summed in blocks of this size, each with the sum so far as its seed.
inline constexpr std::size_t checksum_block = std::size_t{256} << 10;

// Each step is a bijection of its lane, so a change to one word always shows.
inline std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t seed = 0) {
    const auto step = [](std::uint64_t sum, std::uint64_t word) {
        return std::rotl((sum ^ word) * 0x9E3779B185EBCA87U, 31);
    };
    std::array<std::uint64_t, 4> lanes{1, 2, 3, 4};
    const auto add = [&](const std::byte* from, std::size_t size) {
        std::array<std::uint64_t, 4> words{};
        std::memcpy(words.data(), from, size);
        lanes = {step(lanes[0], words[0]), step(lanes[1], words[1]), step(lanes[2], words[2]),
                 step(lanes[3], words[3])};
    };
    std::uint64_t sum = step(seed, bytes.size());
    for (; bytes.size() >= sizeof lanes; bytes = bytes.subspan(sizeof lanes)) add(bytes.data(), sizeof lanes);
    if (!bytes.empty()) add(bytes.data(), bytes.size());
    for (const std::uint64_t lane : lanes) sum = step(sum, lane);
    return sum;
}

inline std::uint64_t checksum(std::string_view text) { return checksum(std::as_bytes(std::span(text))); }

// Empty if those bytes cannot all be read.
inline std::optional<std::uint64_t> checksum_of_file(const Descriptor& file, std::uint64_t begin, std::uint64_t end) {
    std::vector<std::byte> block(std::min<std::uint64_t>(checksum_block, end - begin));
    std::uint64_t sum = 0;
    for (; begin < end; begin += block.size()) {
        block.resize(std::min<std::uint64_t>(block.size(), end - begin));
        const ssize_t got = pread(file.get(), block.data(), block.size(), static_cast<off_t>(begin));
        if (got != static_cast<ssize_t>(block.size())) return std::nullopt;
        sum = checksum(block, sum);
    }
    return sum;
}

}  // namespace tidemark
